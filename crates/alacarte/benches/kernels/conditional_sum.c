// The conditional sum and count should be vectorized.
#include <stdio.h>
#define N 65536
int scores[N];

__attribute__((noinline)) int mean_above(const int *p, int n, int limit) {
  int sum = 0;
  int count = 0;
  for (int i = 0; i < n; i++) {
    int score = p[i];
    if (score > limit) {
      sum += score;
      count++;
    }
  }
  return count ? sum / count : 0;
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    scores[i] = state >> 56;
  }
  for (int round = 0; round < 14000; round++)
    total += mean_above(scores, N / argc, 100 + round % 64);
  printf("%llu\n", total);
}
