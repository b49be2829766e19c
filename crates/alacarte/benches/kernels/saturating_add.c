// The loop should use the vector instruction for saturating addition.
#include <stdint.h>
#include <stdio.h>
#define N 16384
uint8_t in[N], out[N];

static inline uint8_t add_saturated(uint8_t a, uint8_t b) {
  uint8_t sum = a + b;
  if (sum < a)
    sum = 255;
  return sum;
}

__attribute__((noinline)) void brighten(uint8_t *restrict d, const uint8_t *restrict s, uint8_t by, int n) {
  for (int i = 0; i < n; i++) {
    uint8_t pixel = s[i];
    d[i] = add_saturated(pixel, by);
  }
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    in[i] = state >> 56;
  }
  for (int round = 0; round < 230000; round++) {
    brighten(out, in, round, N / argc);
    total += out[round % N];
  }
  printf("%llu\n", total);
}
