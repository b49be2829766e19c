// The eight stores of store64 should become one.
#include <stdint.h>
#include <stdio.h>
#define N 2048
uint8_t data[N * 8];

static inline void store64(uint8_t *p, uint64_t value) {
  p[0] = value;
  p[1] = value >> 8;
  p[2] = value >> 16;
  p[3] = value >> 24;
  p[4] = value >> 32;
  p[5] = value >> 40;
  p[6] = value >> 48;
  p[7] = value >> 56;
}

__attribute__((noinline)) void encode(uint8_t *p, uint64_t value, int n) {
  for (int i = 0; i < n; i++) {
    store64(p + i * 8, value);
    value = value * 5 + 1;
  }
}

int main(int argc, char **argv) {
  unsigned long long total = 0;
  for (int round = 0; round < 130000; round++) {
    encode(data, round, N / argc);
    total += data[round % sizeof data];
  }
  printf("%llu\n", total);
}
