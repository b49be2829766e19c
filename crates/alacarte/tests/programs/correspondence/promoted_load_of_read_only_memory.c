// LICM promotes the load but not the conditional store. A plan that stores anyway writes to a constant.
// OPT-LABEL: define {{.*}}@accumulate
// OPT: .promoted = load
// OPT: if.then:
// OPT: store i64
#include "../support/subject.h"

u64 accumulate(u64 *cell, u32 trips, u32 write_mask) {
  u64 digest = 0;
  u32 i = 0;
  do {
    MIX(digest, *cell);
    if (i & write_mask)
      *cell = digest;
  } while (++i < trips);
  return digest;
}

u64 subject(u32 trips, u32 a, u32 b) {
  static const u64 read_only = 17;
  u64 writable = a;
  return accumulate((u64 *)&read_only, trips, 0) + accumulate(&writable, trips, b);
}
