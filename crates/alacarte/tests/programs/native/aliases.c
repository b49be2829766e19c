// Aliases of a function and of a variable name the same things before and after they grow hot.
#include "../support/subject.h"

u64 total;
extern u64 total_alias __attribute__((alias("total")));

static u64 original(u64 value) { return MIX(value, total); }
u64 strong_alias(u64) __attribute__((alias("original")));
u64 weak_alias(u64) __attribute__((weak, alias("original")));

u64 subject(u32 trips, u32 a, u32 b) {
  u64 (*volatile by_alias)(u64) = strong_alias, digest = a;
  u64 *volatile cell = &total_alias;
  for (u32 i = 0; i <= trips / 2; i++) {
    digest = weak_alias(strong_alias(digest));
    *cell += b;
  }
  assert(by_alias == original && cell == &total);
  return by_alias(digest);
}
