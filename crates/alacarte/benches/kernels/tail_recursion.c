// Both recursions should become loops, the second with an accumulator.
#include <stdint.h>
#include <stdio.h>

__attribute__((noinline)) uint64_t power(uint64_t base, unsigned exponent, uint64_t result) {
  if (exponent == 0)
    return result;
  uint64_t factor = exponent & 1 ? base : 1;
  uint64_t square = base * base;
  return power(square, exponent / 2, result * factor);
}

__attribute__((noinline)) unsigned digit_sum(uint64_t value) {
  if (value == 0)
    return 0;
  unsigned digit = value % 16;
  unsigned rest = digit_sum(value / 16);
  return digit + rest;
}

int main(int argc, char **argv) {
  unsigned long long total = 0;
  for (int round = 0; round < 3900000; round++) {
    uint64_t value = power(2 * round + argc, 1000003, 1);
    total += digit_sum(value);
  }
  printf("%llu\n", total);
}
