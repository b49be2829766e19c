// The memory of a load is used again for another type, so alias tags do not show that it changed.
#include "../support/case.h"

__attribute__((noinline)) u32 work(u32 *count, float *scratch, u32 trips) {
  u32 next = *count + 1, hash = 0;
  for (u32 i = 0; i < trips; i++) {
    *scratch = i;
    hash = hash * 31 + (next - 1);
  }
  free(count);
  return hash;
}

int main(void) {
  void *volatile block = malloc(4);
  *(u32 *)block = 7;
  SHOW(work(block, block, HOT));
}
