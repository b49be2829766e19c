// A cycle with two entries has no header, and Duff's device jumps into the middle of another.
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = b;
  u32 i = 0;
  if (a & 1)
    goto second;
first:
  MIX(digest, a * b);
  i++;
second:
  MIX(digest, i);
  if (++i < trips)
    goto first;

  u32 laps = trips / 8 + 1;
  switch (b & 3) {
    do {
    case 0:
      digest += laps;
    case 3:
      digest *= 5;
    case 2:
      digest ^= a + b;
    case 1:
      digest += digest >> 9;
    } while (--laps > 0);
  }
  return digest;
}
