// Each rotl should become one rotate, with the state in registers.
#include <stdint.h>
#include <stdio.h>

static inline uint32_t rotl(uint32_t x, int by) {
  uint32_t high = x << by;
  uint32_t low = x >> (32 - by);
  return high | low;
}

static inline void mix(uint32_t *a, uint32_t *b, uint32_t *c, int by) {
  *a += *b;
  *c ^= *a;
  *c = rotl(*c, by);
}

__attribute__((noinline)) uint32_t scramble(uint32_t seed, int rounds) {
  uint32_t x[6] = {seed, 11, 22, 33, 44, 55};
  for (int i = 0; i < rounds; i++) {
    mix(&x[0], &x[1], &x[2], 15);
    mix(&x[3], &x[4], &x[5], 11);
    mix(&x[2], &x[3], &x[4], 9);
    mix(&x[5], &x[0], &x[1], 6);
  }
  return x[0] ^ x[3];
}

int main(int argc, char **argv) {
  unsigned long long total = 0;
  for (int round = 0; round < 340000; round++)
    total += scramble(round, 200 / argc);
  printf("%llu\n", total);
}
