// A location promoted through two nested loops is stored at each of their exits, with a different value.
// OPT-LABEL: define {{.*}}@accumulate
// OPT: .promoted{{[0-9]*}} = load
// OPT-COUNT-3: store i64
#include "../support/subject.h"

int accumulate(u64 *total, u32 trips, u32 a, u32 b) {
  u32 i = 0;
  do {
    u32 j = 0;
    do {
      MIX(*total, j);
      if (i + j == a)
        return 1;
      *total += b;
      if (i + j == b + 2 * trips)
        return 2;
    } while (++j < 4);
    i += 4;
  } while (i < trips);
  return 3;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 total = 1;
  int exit_taken = accumulate(&total, trips, a, b == 0 ? -trips : b);
  return total * 4 + exit_taken;
}
