// Going up inside the loop must redo the hoisted load, and after the store that follows it must not.
// OPT-LABEL: define {{.*}}subject
// OPT: load {{.*}}@scale
// OPT: for.cond:
// OPT-NOT: load {{.*}}@scale
// OPT: for.end:
#include "../support/subject.h"

u32 scale = 3, table[16];

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = 0;
  for (u32 i = 0; i < trips; i++) {
    table[i & 15] += scale;
    MIX(digest, table[(i + a) & 15]);
  }
  scale = scale * 5 + b;
  return digest;
}
