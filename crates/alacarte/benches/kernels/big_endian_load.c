// load32 should become one load and a byte swap.
#include <stdint.h>
#include <stdio.h>
uint8_t data[16384];

static inline uint32_t load32(const uint8_t *p) {
  uint32_t word = p[0];
  word = word << 8 | p[1];
  word = word << 8 | p[2];
  word = word << 8 | p[3];
  return word;
}

__attribute__((noinline)) uint32_t digest(const uint8_t *p, int n) {
  uint32_t hash = 0;
  for (int i = 0; i < n; i += 4) {
    uint32_t word = load32(p + i);
    hash = hash * 3 + word;
  }
  return hash;
}

int main(int argc, char **argv) {
  unsigned long long total = 0;
  for (int round = 0; round < 50000; round++) {
    data[round % sizeof data] = round;
    total += digest(data, sizeof data / argc);
  }
  printf("%llu\n", total);
}
