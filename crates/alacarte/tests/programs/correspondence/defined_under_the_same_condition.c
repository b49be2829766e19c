// A variable is set and later read under the same condition, and undefined on the other paths.
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = b, sometimes;
  if (a & 1)
    sometimes = churn(a, 3);
  for (u32 i = 0; i < trips; i++) {
    u64 inner;
    if (i & 2)
      inner = digest >> 9;
    MIX(digest, i);
    if (i & 2)
      digest += inner;
  }
  return a & 1 ? digest ^ sometimes : digest;
}
