// Opt stores before the loop. Going up before base's first store must not lose it.
// OPT-LABEL: define {{.*}}subject
// OPT: store {{.*}}@marker
// OPT: do.body:
// OPT-NOT: store {{.*}}@marker
// OPT: ret i64
#include "../support/subject.h"

u32 marker;

static u32 take_marker(void) {
  u32 taken = marker;
  marker = 0xdead;
  return taken;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = b;
  u32 i = 0;
  do {
    MIX(digest, i);
    marker = a + 1;
    digest += digest >> 11;
  } while (++i < trips);
  return digest + take_marker();
}
