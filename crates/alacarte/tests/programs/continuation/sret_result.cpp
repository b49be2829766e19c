// An object is built in place in the caller's memory and remembers its own address throughout.
#include "../support/subject.h"

struct Anchored {
  Anchored *self = this;
  u64 words[4] = {};
  Anchored() = default;
  Anchored(const Anchored &) { abort(); }
};

static Anchored build(u32 trips, u32 a, u32 b) {
  Anchored result;
  result.words[1] = b;
  for (u32 i = 0; i < trips; i++)
    MIX(result.self->words[i & 3], result.words[(i + 1) & 3] + a);
  return result;
}

u64 subject(u32 trips, u32 a, u32 b) {
  Anchored built = build(trips, a, b);
  assert(built.self == &built);
  return built.words[0] + built.words[3];
}
