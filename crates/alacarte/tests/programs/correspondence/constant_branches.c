// SCCP proves two φs constant around the loop and deletes the blocks that would have changed them.
// OPT-LABEL: define {{.*}}subject
// OPT-NOT: abort
// OPT-NOT: %mode
// OPT: ret i64
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = a;
  u32 mode = 1, step = 4;
  for (u32 i = 0; i < trips; i++) {
    if (mode != 1) {
      step = b;
      mode = 2;
    }
    MIX(digest, i * step);
    if (step != 4)
      abort();
    mode = step / 4;
  }
  return digest + mode;
}
