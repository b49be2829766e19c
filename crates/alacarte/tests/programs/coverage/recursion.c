// Activations of one function are in different versions at once, each with its loop half done.
#include "../support/case.h"

static u64 branch(u32 depth, u64 *parent);

static u64 walk(u32 depth, u64 seed) {
  u64 mine = seed;
  for (u32 child = 0; child < 4; child++) {
    u64 below = depth ? branch(depth, &mine) : child;
    MIX(mine, below + seed * depth);
  }
  return mine;
}

static u64 branch(u32 depth, u64 *parent) { return walk(depth - 1, ++*parent); }

static u64 dive(u32 depth, u64 digest) {
  if (depth == 0)
    return churn(digest, HOT / 2);
  u64 below = dive(depth - 1, digest + depth);
  return MIX(below, depth);
}

int main(void) {
  SHOW(walk(HOT > 1000000 ? 9 : 6, 1));
  SHOW(dive(5000, 2));
  return 0;
}
