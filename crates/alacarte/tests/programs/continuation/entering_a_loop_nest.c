// A transition lands in the innermost of three loops, with invariants hoisted to each level above it.
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = 0;
  for (u32 plane = 0; plane < 3; plane++) {
    for (u32 row = 0; row <= plane + 1; row++) {
      for (u32 column = row; column < trips / 8 + 3; column++) {
        MIX(digest, (a * b) ^ (plane * a) ^ (row * b + plane) ^ column);
        if (column == b && row == 1)
          goto next_plane;
      }
      digest += row;
    }
    digest = ~digest;
  next_plane:;
  }
  return digest;
}
