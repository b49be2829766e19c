// A strong definition beats a weak one, an undefined weak symbol is null, and static names do not clash.
// with: ../support/second_unit.c
#include "../support/subject.h"

__attribute__((weak)) u64 overridden(u64 value) { return value + 1; }
__attribute__((weak)) u64 not_overridden(u64 value) { return value ^ 9; }
__attribute__((weak)) u64 overridden_variable = 1;
__attribute__((weak)) extern u64 absent_function(u64), absent_variable;

extern u64 (*const other_same_name)(u64), (*overridden_as_seen_by_other(void))(u64);
static u64 same_name(u64 value) { return value * 7; }

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = a ^ b;
  for (u32 i = 0; i <= trips / 2; i++) {
    digest = other_same_name(same_name(not_overridden(overridden(digest))));
    if (absent_function)
      digest = absent_function(absent_variable);
  }
  assert(!&absent_variable && overridden_variable == 2 && overridden_as_seen_by_other() == overridden);
  return digest;
}
