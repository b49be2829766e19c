// The loop's compare reads a counter that is then changed, before the branch, by a store and a call.
#include "../support/subject.h"

static u32 position, notes;

static void note(void) { notes++; }

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = a;
  _Bool more;
  position = notes = 0;
  do {
    MIX(digest, position + b);
    more = position < trips;
    position++;
    note();
  } while (more);
  assert(position == trips + 1 && notes == trips + 1);
  return digest;
}
