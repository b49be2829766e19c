// With its cold call pruned, the loop keeps globals in registers. The guard must store them on leaving.
#include "../support/case.h"

static u64 total, steps;

static void checkpoint(void) {
  SHOW(total);
  total ^= steps;
}

int main(void) {
  for (u32 i = 0; i < 3 * HOT; i++) {
    steps++;
    if (i > 2 * HOT && i % (HOT / 4) == 0)
      checkpoint();
    MIX(total, i);
  }
  assert(steps == 3 * HOT);
  SHOW(total);
  return 0;
}
