// Thousands of optimized activations are on the stack when an assumption fails, then fails in each.
#include "../support/case.h"

static int tide_has_turned;

static u64 descend(u32 depth, u64 digest, int turns_tide) {
  u64 mine = digest * 3;
  if (depth > 0)
    digest = descend(depth - 1, MIX(digest, depth), turns_tide);
  else
    tide_has_turned = turns_tide;
  if (tide_has_turned)
    digest ^= mine + depth;
  return digest + 1;
}

int main(void) {
  u64 digest = 0;
  for (u32 round = 0; round < HOT / 4000; round++)
    digest = descend(2000, digest, round > HOT / 5000 && round % 2);
  SHOW(digest);
  return 0;
}
