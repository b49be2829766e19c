// Every phase opens another switch case, so each recompiled version is soon wrong again.
#include "../support/case.h"

#define PHASE (HOT / 4)
#define CASE(n) case n: digest = digest * (2 * n + 3) + i; break;

int main(void) {
  u64 digest = 1;
  for (u32 i = 0; i < 12 * PHASE; i++) {
    switch (i / PHASE) {
      CASE(0) CASE(1) CASE(2) CASE(3) CASE(4) CASE(5) CASE(6) CASE(7) CASE(8) CASE(9) CASE(10)
    default:
      MIX(digest, i);
    }
  }
  SHOW(digest);
  return 0;
}
