// A callee's large buffer must not become part of each frame of a deep recursion.
#include "../support/case.h"

static u32 fill(u32 n) {
  volatile char buffer[1 << 16];
  buffer[n & 0xffff] = 1;
  return buffer[n & 0xffff];
}

static u64 descend(u32 depth) {
  u32 own = fill(depth);
  return depth ? (descend(depth - 1) ^ depth) + own : 0;
}

int main(void) {
  u64 digest = 0;
  for (u32 i = 0; i < HOT / 2000; i++)
    MIX(digest, descend(4000));
  SHOW(digest);
}
