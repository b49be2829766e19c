// Calls that only read are hoisted, merged and deleted. What they read changes once the loop is over.
// OPT-LABEL: define {{.*}}subject
// OPT: call {{.*}}@weigh
// OPT: do.body:
// OPT-NOT: call {{.*}}@weigh
// OPT: ret i64
#include "../support/subject.h"

u32 weight = 1;

__attribute__((pure)) u64 weigh(u32 value) { return (u64)value * weight; }

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = 0, late;
  u32 i = 0;
  do {
    MIX(digest, weigh(a));
    u64 unused = weigh(i);
    (void)unused;
    late = weigh(a) * 2 + i;
  } while (++i < (trips + 1) / 2);
  weight += b;
  return b & 1 ? digest + late : digest;
}
