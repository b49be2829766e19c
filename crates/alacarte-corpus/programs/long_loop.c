/* One loop in main: estimates pi from random points, and keeps a histogram of their distances. */
#include "driver.h"
#include "rounds.h"

enum { STEPS_PER_ROUND = 1 << 20, RINGS = 8 };

int main(int argc, char **argv) {
  require(argc == 2, "usage: long_loop STEPS");
  long steps = atol(argv[1]), inside = 0, rings[RINGS] = {0};
  uint64_t state = 1;
  for (long step = 0; step < steps; step++) {
    if (step % STEPS_PER_ROUND == 0)
      start_round();
    uint32_t bits = next_random(&state), x = bits & 0x7fff, y = bits >> 16;
    uint32_t distance = x * x + y * y;
    inside += distance < 1u << 30;
    rings[distance >> 28]++;
  }
  finish_rounds();

  printf("%.6f\n", 4.0 * inside / steps);
  for (int i = 0; i < RINGS; i++)
    printf("%ld\n", rings[i]);
  return 0;
}
