// EarlyCSE forwards and then drops the first store. Going down between the two, base reads it back.
// OPT-LABEL: define {{.*}}@step
// OPT: store i64
// OPT-NOT: store i64
// OPT: ret i64
#include "../support/subject.h"

u64 step(u64 *cell, u64 digest, u32 i) {
  *cell = digest * 3;
  MIX(digest, i);
  digest += *cell;
  *cell = digest >> 5;
  return digest;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 cell = a, digest = b;
  for (u32 i = 0; i < trips; i++) {
    digest = step(&cell, digest, i);
    digest ^= cell;
  }
  return digest;
}
