// The cold path is two calls deep, after a side effect, and each caller has work left to do.
#include "../support/case.h"

static u32 entered;

static u64 leaf(u64 *scratch, u32 i) {
  entered++;
  scratch[i & 1] += i;
  if (i > HOT && i % 4096 == 0)
    return scratch[0] * scratch[1];
  return i;
}

static u64 middle(u64 digest, u32 i) {
  u64 scratch[2] = {digest, 3}, result = leaf(scratch, i);
  return result + scratch[0] + scratch[1];
}

int main(void) {
  u64 digest = 0;
  for (u32 i = 0; i < HOT + HOT / 4; i++) {
    u64 result = middle(digest >> 1, i);
    MIX(digest, result);
  }
  assert(entered == HOT + HOT / 4);
  SHOW(digest);
  return 0;
}
