// The test of the shift should move out of the loop, leaving a vector loop.
#include <stdio.h>
#define N 2048
unsigned in[N], out[N];

__attribute__((noinline)) void blend(unsigned *restrict d, const unsigned *restrict s, int n, int shift) {
  for (int i = 0; i < n; i++) {
    unsigned value = s[i];
    if (shift >= 32)
      return;
    unsigned part = value >> shift;
    d[i] += part;
  }
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    in[i] = state >> 40;
  }
  for (int round = 0; round < 380000; round++) {
    blend(out, in, N / argc, round % 33);
    total += out[round % N];
  }
  printf("%llu\n", total);
}
