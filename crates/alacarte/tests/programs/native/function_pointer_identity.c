// A function has one address: before its first call, after it is optimized, in data and in code.
#include "../support/subject.h"

typedef u64 step(u64);

static u64 hot(u64 value) { return MIX(value, 1); }
static u64 twin(u64 value) { return MIX(value, 1); }
static u64 never_called(u64 value) { return value; }

static step *table[] = {hot, twin, never_called};
static size_t (*volatile from_libc)(const char *) = strlen;
static u64 (*volatile own_address)(u32, u32, u32) = subject;

u64 subject(u32 trips, u32 a, u32 b) {
  step *volatile early = hot;
  u64 digest = a + b;
  for (u32 i = 0; i < trips; i++) {
    step *chosen = table[i & 1];
    assert((chosen == hot) == !(i & 1));
    digest = chosen(digest);
  }
  assert(early == hot && early != twin && table[2] == never_called);
  assert(from_libc == strlen && own_address == subject);
  return digest;
}
