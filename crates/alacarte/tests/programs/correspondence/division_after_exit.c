// Opt deletes a dead division by zero that base never reaches, since the call before it ends the program.
// exit: 7
// OPT-LABEL: define {{.*}}@divide
// OPT-NOT: udiv
// OPT: ret i64
#include "../support/case.h"

static void stop_at_zero(u32 divisor, u64 digest) {
  if (divisor == 0) {
    SHOW(digest);
    exit(7);
  }
}

u64 divide(u32 from) {
  u64 digest = 0;
  u32 dead = 0;
  for (u32 divisor = from; divisor <= from; divisor--) {
    MIX(digest, divisor);
    stop_at_zero(divisor, digest);
    dead += from / divisor;
  }
  return digest;
}

int main(void) { return divide(HOT) != 0; }
