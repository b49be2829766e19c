// Under -O2 the loop is three frames deep, and both callers have an object in registers.
#include <stdio.h>

struct range {
  unsigned from, to;
};

static unsigned mix(const struct range *range, unsigned digest) {
  for (unsigned i = range->from; i < range->to; i++) {
    digest = digest * 31 + i;
    printf("%u\n", digest - range->to);
  }
  return digest;
}

static unsigned halves(unsigned count, unsigned seed) {
  struct range lower = {seed % 3, count / 2};
  unsigned spare = seed * 5, digest = mix(&lower, seed);
  return digest - spare - lower.from;
}

int main(void) {
  unsigned count = 0, total = 7;
  if (scanf("%u", &count) != 1)
    return 1;
  for (unsigned round = 1; round < count / 500; round++)
    total = total - halves(count / 100, total + round);
  printf("%u\n", total);
}
