// A frame that has taken a pruned path in base goes up into a continuation that was made without
// that path. Nothing may have been concluded there from the paths that are left.
#include "../support/case.h"

__attribute__((noinline)) static u64 work(u32 trips, u32 early, u32 late) {
  u64 digest = 0, bonus = 0, start = 5;
  if (early) {
    puts("early");
    start = 6;
  }
  for (u32 i = 0; i < trips; i++) {
    if (i == late) {
      puts("late");
      bonus = 7;
    }
    MIX(digest, i + bonus + start);
  }
  return digest;
}

int main(void) {
  static u64 (*volatile call)(u32, u32, u32) = work;
  SHOW(call(HOT, 0, -1));
  SHOW(call(HOT / 4, 1, -1));
  SHOW(call(HOT / 4, 0, 0));
  SHOW(call(HOT / 4, 1, 1));
}
