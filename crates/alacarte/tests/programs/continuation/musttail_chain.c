// Millions of guaranteed tail calls, direct and indirect, fit on the stack only if each stays a jump.
#define WEIGHT 4
#include "../support/subject.h"

static u64 even(u32 remaining, u64 digest);

static u64 odd(u32 remaining, u64 digest) {
  for (u32 i = 0; i < 3; i++)
    MIX(digest, i);
  __attribute__((musttail)) return even(remaining - 1, digest);
}

static u64 (*volatile next_step)(u32, u64) = odd;

static u64 even(u32 remaining, u64 digest) {
  if (remaining == 0)
    return digest;
  MIX(digest, remaining);
  __attribute__((musttail)) return next_step(remaining, digest);
}

u64 subject(u32 trips, u32 a, u32 b) { return even(trips, (u64)a * b); }
