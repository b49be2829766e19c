// A main for cases that are one function. It makes short calls with awkward arguments, one call long
// enough to be moved in mid-flight, and the short calls again in whatever code is then current.
#pragma once

#include "case.h"

// A case whose loop is slow defines this as the factor by which to shorten the long call.
#ifndef WEIGHT
#define WEIGHT 1
#endif

u64 subject(u32 trips, u32 a, u32 b);

static u64 short_calls(void) {
  static const u32 awkward[] = {7, 3, 0, 1, 12346, 0x7fffffff, 0x80000000, 0xffffffff};
  static const u32 lengths[] = {19, 1, 2};
  u64 digest = 0;
  for (int length = 0; length < 3; length++)
    for (int a = 0; a < 8; a++)
      for (int b = 0; b < 8; b++) {
        u64 result = subject(lengths[length], awkward[a], awkward[(b + 1) % 8]);
        MIX(digest, result);
      }
  return digest;
}

int main(void) {
  SHOW(short_calls());
  SHOW(subject(HOT / WEIGHT, 0x7fffffff, 41));
  SHOW(short_calls());
  return 0;
}
