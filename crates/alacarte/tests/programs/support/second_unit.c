// The other half of the cases about linking.
#include "case.h"

__attribute__((constructor(200))) static void constructed(void) { puts("second unit 200"); }
__attribute__((destructor(200))) static void destroyed(void) { puts("second unit ~200"); }

static u64 same_name(u64 value) { return value * 3; }
u64 (*const other_same_name)(u64) = same_name;

u64 overridden(u64 value) { return value + 1000; }
u64 (*overridden_as_seen_by_other(void))(u64) { return overridden; }
u64 overridden_variable = 2;
