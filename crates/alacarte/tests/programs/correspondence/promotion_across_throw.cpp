// A call that may throw sits between a promoted location's updates, and the handler's caller reads it.
// OPT-LABEL: define {{.*}}accumulate
// OPT: .promoted = load
#include "../support/subject.h"

static void fail_if(bool fails) {
  if (fails)
    throw 1;
}

void accumulate(u64 *__restrict total, u32 trips, u32 fail_at) {
  u32 i = 0;
  do {
    MIX(*total, i);
    fail_if(i == fail_at);
    *total += 3;
  } while (++i < trips);
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 total = a;
  try {
    accumulate(&total, trips, trips - (b & 3));
  } catch (int) {
    total = ~total;
  }
  return total;
}
