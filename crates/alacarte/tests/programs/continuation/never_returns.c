// A hot loop in a noreturn function ends in exit, while main's locals are still in use.
// exit: 9
#include "../support/case.h"

static u64 *in_main;

static void report(void) { SHOW(*in_main); }

static _Noreturn void spin(u64 digest) {
  for (u32 i = 0;; i++) {
    *in_main = MIX(digest, i);
    if (i == HOT)
      exit(9);
  }
}

int main(void) {
  u64 result = 0;
  in_main = &result;
  atexit(report);
  spin(5);
}
