// ADCE removes branches, a switch and their φs, which base still runs on values that opt never computed.
// OPT-LABEL: define {{.*}}subject
// OPT-NOT: switch
// OPT-NOT: udiv
// OPT: ret i64
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = a;
  u32 never_zero = 1, dead = 0;
  for (u32 i = 0; i < trips; i++) {
    if (i & b)
      never_zero = i | 1;
    MIX(digest, i);
    switch (i & 3) {
    case 0:
      dead += 1000 / never_zero;
      break;
    case 2:
      dead ^= a;
      break;
    }
  }
  return digest;
}
