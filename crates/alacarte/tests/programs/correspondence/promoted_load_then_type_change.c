// Opt keeps the count in a register, and base lends its memory to a float in each iteration.
#include "../support/case.h"

__attribute__((noinline)) u32 work(u32 *count, float *scratch, u32 trips) {
  u32 hash = 0, i = 0;
  do {
    u32 next = *count + 1;
    *scratch = i;
    hash = hash * 31 + (next - 1);
    *count = next;
  } while (++i < trips);
  return hash;
}

int main(void) {
  void *volatile block = malloc(4);
  *(u32 *)block = 7;
  SHOW(work(block, block, HOT));
}
