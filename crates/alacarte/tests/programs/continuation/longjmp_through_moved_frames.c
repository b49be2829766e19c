// longjmp abandons frames that are in the middle of transitions, thousands of times, and leaks nothing.
#include <setjmp.h>

#include "../support/subject.h"

static jmp_buf escape;
static u64 digest;

static void descend(u32 depth, u32 trips) {
  u64 local[2] = {digest, depth};
  for (u32 i = 0; i < trips; i++)
    MIX(local[i & 1], i);
  digest = local[0] + local[1];
  if (depth == 0)
    _longjmp(escape, 1);
  descend(depth - 1, trips);
  abort();
}

static void protect(u32 trips) {
  if (_setjmp(escape) == 0)
    descend(3, trips);
}

u64 subject(u32 trips, u32 a, u32 b) {
  digest = a ^ b;
  protect(trips / 8);
  for (u32 round = 0; round < trips / 32; round++)
    protect(8);
  return digest;
}
