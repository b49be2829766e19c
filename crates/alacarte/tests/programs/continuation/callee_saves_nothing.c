// A continuation is called as a C function, whatever its target promises its own callers.
#include "../support/case.h"

__attribute__((preserve_none, noinline)) static u64 careless(u64 a, u64 b, u64 c, u32 trips) {
  for (u32 i = 0; i < trips; i++)
    MIX(a, MIX(b, MIX(c, i)));
  return a;
}

__attribute__((preserve_all, noinline)) static void careful(u64 *digest, u32 trips) {
  for (u32 i = 0; i < trips; i++)
    MIX(*digest, i);
}

int main(void) {
  u64 digest = 0;
  for (u32 round = 0; round < 4; round++) {
    digest += careless(digest, round, 3, HOT / 8);
    careful(&digest, HOT / 8);
  }
  SHOW(digest);
}
