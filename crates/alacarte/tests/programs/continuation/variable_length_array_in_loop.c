// Each iteration restores a stack pointer saved before a transition. A leak would overflow the stack.
#define WEIGHT 8
#include "../support/subject.h"

static u64 touch(u64 *words, u32 count, u64 seed) {
  words[0] = seed;
  words[count - 1] = ~seed;
  return words[0] * 3;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u32 outer_count = 2 + b % 5;
  u64 outer[outer_count], digest = touch(outer, outer_count, a);
  for (u32 i = 0; i < trips; i++) {
    u32 count = 200 + i % 300;
    u64 inner[count];
    digest = touch(inner, count, digest);
    if (i % 3 == 0)
      continue;
    u64 innermost[count / 2];
    digest += touch(innermost, count / 2, i);
    MIX(digest, inner[count - 1] + innermost[0] + sizeof inner);
  }
  assert(outer[0] == a);
  return digest;
}
