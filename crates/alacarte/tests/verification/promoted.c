// LICM keeps `total` in a register through the loop, so plans that go down there must store it.
#include <stdio.h>

unsigned total;

int main(void) {
  unsigned trips = 0, factor = 3;
  if (scanf("%u", &trips) != 1)
    return 3;
  unsigned i = 0;
  do {
    total += i * factor;
    factor = factor * 5 + 1;
  } while (++i < trips);
  printf("%u %u\n", total, factor);
  return 0;
}
