// The conditional increment should become an addition of the comparison.
#include <stdio.h>
#define N 65536
int in[N], out[N];

__attribute__((noinline)) int partition(int *d, const int *s, int n, int pivot) {
  int split = 0;
  for (int i = 0; i < n; i++) {
    int value = s[i];
    d[i] = d[split];
    d[split] = value;
    if (value < pivot)
      split++;
  }
  return split;
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    in[i] = state >> 56;
  }
  for (int round = 0; round < 2100; round++) {
    total += partition(out, in, N / argc, 120 + round % 16);
    total += out[round % N];
  }
  printf("%llu\n", total);
}
