// Opt drops a whole list walk. Base would go on with it, so no made-up pointer may be handed down.
// OPT-LABEL: define {{.*}}subject
// OPT-NOT: load ptr
// OPT: ret i64
#include "../support/subject.h"

struct ring {
  struct ring *next;
} ring[3] = {{&ring[1]}, {&ring[2]}, {&ring[0]}};

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = a;
  struct ring *dead = &ring[b % 3];
  for (u32 i = 0; i < trips; i++) {
    dead = dead->next;
    MIX(digest, i);
  }
  return digest;
}
