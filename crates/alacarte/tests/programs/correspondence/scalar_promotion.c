// Opt keeps a global in a register through the loop, so going down must store it and going up load it.
// OPT-LABEL: define {{.*}}subject
// OPT: %total.promoted = load
// OPT: do.body:
// OPT-NOT: store
// OPT: do.end:
// OPT: store {{.*}}@total
#include "../support/subject.h"

u64 total, steps;

u64 subject(u32 trips, u32 a, u32 b) {
  u32 i = 0;
  do {
    MIX(total, i ^ a);
    steps++;
    if (i & 1)
      total += steps * b;
  } while (++i < trips);
  return total + steps;
}
