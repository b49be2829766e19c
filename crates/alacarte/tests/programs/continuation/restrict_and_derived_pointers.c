// A restrict parameter and a pointer derived from it both cross over, and from then on they do alias.
#include "../support/subject.h"

static u64 update(u64 *restrict cells, u32 trips, u32 which) {
  u64 *derived = cells + which, digest = 0;
  for (u32 i = 0; i < trips; i++) {
    cells[0] = i;
    *derived += digest;
    MIX(digest, cells[0]);
    derived = cells + (digest >> 33 & 1);
  }
  return digest;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 cells[2] = {a, b};
  return update(cells, trips, a & 1);
}
