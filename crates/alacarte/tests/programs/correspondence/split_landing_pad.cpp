// Calls before and inside a loop share a landing pad, which loop canonicalization splits in two.
// OPT-LABEL: define {{.*}}subject
// OPT: lpad.loopexit:
// OPT: lpad.loopexit.split-lp:
#include "../support/subject.h"

static u64 checked(u64 digest, bool fails) {
  if (fails)
    throw digest;
  return digest + 1;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = b;
  u32 i = 1000;
  try {
    digest = checked(digest, a == 0);
    for (i = 0; i < trips; i++) {
      MIX(digest, a * b);
      digest = checked(digest, i + 1 == trips && (b & 1));
    }
    digest = checked(digest, a == 1);
  } catch (u64 thrown) {
    MIX(digest, thrown + i);
  }
  return digest;
}
