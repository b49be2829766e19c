// A rounding mode set before the loop holds in the version that finishes it.
#include <fenv.h>

#include "../support/subject.h"

#pragma STDC FENV_ACCESS ON

u64 subject(u32 trips, u32 a, u32 b) {
  double sum = a, divisor = b + 3.0;
  fesetround(FE_UPWARD);
  for (u32 i = 0; i < trips; i++) {
    sum += 1 / divisor;
    if (i == trips / 2)
      fesetround(FE_DOWNWARD);
  }
  fesetround(FE_TONEAREST);
  u64 bits;
  memcpy(&bits, &sum, sizeof bits);
  return bits;
}
