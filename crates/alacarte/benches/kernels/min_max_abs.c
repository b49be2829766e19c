// The ifs should become abs, min and max in a vector loop.
#include <stdio.h>
#define N 65536
int samples[N];

__attribute__((noinline)) int spread(const int *p, int n) {
  int least = 1 << 30;
  int most = 0;
  for (int i = 0; i < n; i++) {
    int size = p[i];
    if (size < 0)
      size = -size;
    if (size < least)
      least = size;
    if (size > most)
      most = size;
  }
  return most - least;
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    samples[i] = (int)(state >> 44) - (1 << 19);
  }
  for (int round = 0; round < 4900; round++) {
    samples[round % N]++;
    total += spread(samples, N / argc);
  }
  printf("%llu\n", total);
}
