// Arrays in disjoint scopes may share a slot, but not with one whose lifetime began before a transition.
#define WEIGHT 16
#include "../support/subject.h"

static u64 fill(u64 *words, int count, u64 seed) {
  for (int i = 0; i < count; i++)
    words[i] = MIX(seed, i);
  return seed;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = a, outer[4];
  fill(outer, 4, b);
  for (u32 i = 0; i < trips; i++) {
    if (i & 1) {
      u64 first[4];
      digest = fill(first, 4, digest);
      {
        u64 nested[4];
        digest = fill(nested, 4, digest);
        digest += nested[i & 3];
      }
      digest += first[i & 3];
    } else {
      u64 second[6];
      digest = fill(second, 6, digest);
      digest += second[i % 6];
    }
    digest ^= outer[i & 3];
  }
  return digest;
}
