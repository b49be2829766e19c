// What main returns from optimized code is the exit status, modulo 256.
// exit: 42
#include "../support/case.h"

int main(void) {
  u64 digest = 0;
  int status = 0;
  for (u32 i = 0; i < HOT; i++) {
    MIX(digest, i);
    status += i < 256 + 42;
  }
  SHOW(digest);
  return status;
}
