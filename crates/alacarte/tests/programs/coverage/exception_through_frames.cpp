// An exception unwinds through frames that moved in mid-loop, and runs each destructor exactly once.
#include "../support/subject.h"

static u64 trail;

struct Guard {
  u64 mark;
  ~Guard() { MIX(trail, mark); }
};

// With nothing to clean up, this frame still needs unwind tables.
static void innermost(u32 trips, u64 digest) {
  for (u32 i = 0; i < trips; i++)
    MIX(digest, i);
  throw digest;
}

static void descend(u32 depth, u32 trips, u64 digest) {
  Guard before{depth};
  for (u32 i = 0; i < trips; i++)
    before.mark += MIX(digest, i);
  Guard after{digest};
  depth ? descend(depth - 1, trips, digest) : innermost(trips, digest);
}

u64 subject(u32 trips, u32 a, u32 b) {
  trail = b;
  try {
    descend(2, trips / 3, a);
  } catch (u64 thrown) {
    return thrown ^ trail;
  }
  abort();
}
