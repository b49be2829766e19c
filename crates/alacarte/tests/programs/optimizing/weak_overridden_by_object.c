// An object file has the last word on a weak function, alias and constant, so none may be inlined.
// object: ../support/overrides.c
#include "../support/case.h"

__attribute__((weak)) u32 scale(u32 value) { return value; }
__attribute__((weak)) const u32 offsets[2] = {1, 1};
static u32 plain(u32 value) { return value + 1; }
u32 step(u32) __attribute__((weak, alias("plain")));

int main(void) {
  u64 digest = 0;
  for (u32 i = 0; i < HOT; i++)
    MIX(digest, scale(i) + offsets[i & 1] + step(i));
  SHOW(digest);
}
