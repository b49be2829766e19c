// One value decides a rarely taken branch and is read again only by the handler that it leads to.
#include "../support/subject.h"

static void fail() { throw "rare"; }

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = a;
  for (u32 i = 0; i < trips; i++) {
    u32 remaining = (trips - i) * 3, invariant = a * b;
    try {
      if (remaining < 7)
        fail();
      MIX(digest, i);
    } catch (const char *why) {
      MIX(digest, remaining + invariant + strlen(why));
    }
  }
  return digest;
}
