// A struct passed in memory is the callee's own copy, at one address, however often the callee moves.
#include "../support/subject.h"

struct big {
  u64 words[9];
};

static u64 scribble(u32 trips, struct big copy, struct big other) {
  u64 *volatile inside = &copy.words[4];
  for (u32 i = 0; i < trips; i++) {
    MIX(copy.words[i & 7], other.words[i & 3]);
    *inside += i;
  }
  assert(inside == &copy.words[4]);
  return copy.words[0] ^ copy.words[4];
}

u64 subject(u32 trips, u32 a, u32 b) {
  struct big original = {{a, b, 3, 4, 5}};
  u64 result = scribble(trips, original, original);
  assert(original.words[0] == a && original.words[4] == 5);
  return result;
}
