/* LICM keeps `total` in a register through the loop. So a plan that goes up there loads it, and a
 * plan that goes down stores it:
 *
 *     alacarte map examples/promoted.c --points
 *     alacarte verify examples/promoted.c
 */
#include <stdio.h>

unsigned total;

int main(int argc, char **argv) {
  unsigned trips = 5000 * argc, factor = 3, i = 0;
  do {
    total += i * factor;
    factor = factor * 5 + 1;
  } while (++i < trips);
  printf("%u %u\n", total, factor);
  return 0;
}
