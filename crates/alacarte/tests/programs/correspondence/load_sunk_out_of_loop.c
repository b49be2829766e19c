// Base loads on every iteration and opt once after the loop, from the last iteration's address.
// OPT-LABEL: define {{.*}}@scan
// OPT-NOT: load
// OPT: do.end:
// OPT: load i64
#include "../support/subject.h"

u64 scan(u64 *cells, u32 trips) {
  u64 digest = 0, latest;
  u32 i = 0;
  do {
    latest = cells[i & 3];
    MIX(digest, i);
  } while (++i < trips);
  cells[0] = cells[1] = cells[2] = cells[3] = digest;
  return latest + digest;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 cells[] = {a, b, 3, 4};
  return scan(cells, trips);
}
