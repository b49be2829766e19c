// A store's only reader is at the top of the loop, before any landing point that follows the store.
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  u64 carried[2] = {a, b}, digest = 0;
  for (u32 i = 0; i < trips; i++) {
    MIX(digest, carried[i & 1]);
    digest += digest >> 13;
    carried[~i & 1] = digest * 5;
    digest ^= i;
  }
  return digest;
}
