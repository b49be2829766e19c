// A cell is changed and put back. Opt drops the first store, and keeps the value to restore.
// OPT-LABEL: define {{.*}}@borrow
// OPT-NOT: store i64 %mul
// OPT: ret i64
#include "../support/subject.h"

u64 borrow(u64 *cell, u64 digest) {
  u64 saved = *cell;
  *cell = digest * 9;
  MIX(digest, *cell >> 4);
  *cell = saved;
  return digest;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 cell = a, digest = b;
  for (u32 i = 0; i < trips; i++) {
    digest = borrow(&cell, digest + cell);
    assert(cell == a);
  }
  return digest;
}
