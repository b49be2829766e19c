// (x + y) - y folds to x, so the sum is live only in base and x only in opt; commuted products merge.
// OPT-LABEL: define {{.*}}subject
// OPT-NOT: sub i64
// OPT: ret i64
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = a;
  for (u32 i = 0; i < trips; i++) {
    u64 x = digest >> 3, y = digest * b, sum = x + y;
    MIX(digest, x * y);
    MIX(digest, y * x + i);
    MIX(digest, sum - y);
  }
  return digest;
}
