// Three φs that read one another must move at once, on a back edge and across a transition.
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  u64 x = a, y = b, z = 99, digest = 0, before_last = 0;
  for (u32 i = 0; i < trips; i++) {
    u64 spare = x;
    x = y;
    y = z;
    z = spare;
    before_last = digest;
    MIX(digest, x + 2 * y);
  }
  return digest - before_last + z;
}
