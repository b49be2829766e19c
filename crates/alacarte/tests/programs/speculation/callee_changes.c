// An indirect call has one target for a long time, then another, then one in libc, then a mixture.
#include <ctype.h>

#include "../support/case.h"

static u32 calls;
static int (*target)(int);

static int second(int value) { return calls++, value ^ 0x55; }

// The usual target replaces itself, so the change comes from inside the inlined body.
static int first(int value) {
  if (++calls == 2 * HOT)
    target = second;
  return value + 1;
}

static u64 run(u32 trips, u64 digest) {
  for (u32 i = 0; i < trips; i++)
    MIX(digest, target(i & 127));
  return digest;
}

int main(void) {
  int (*const targets[])(int) = {first, second, toupper};
  target = first;
  u64 digest = run(2 * HOT + HOT / 4, 0);
  assert(calls == 2 * HOT + HOT / 4);
  for (u32 round = 0; round < HOT / 2000; round++) {
    target = targets[2 - round % 3];
    digest = run(100, digest);
  }
  SHOW(digest);
  return 0;
}
