// Constructors and destructors run by priority across files, and may have hot loops of their own.
// with: ../support/second_unit.c
#include "../support/case.h"

#define ANNOUNCE(when, name)                                                                       \
  __attribute__((when)) static void name(void) { printf(#name " %llx\n", (unsigned long long)churn(__LINE__, HOT / 6)); }

ANNOUNCE(constructor, constructed_last)
ANNOUNCE(constructor(300), constructed_300)
ANNOUNCE(constructor(101), constructed_101)
ANNOUNCE(destructor(101), destroyed_101)
ANNOUNCE(destructor, destroyed_first)
ANNOUNCE(destructor(300), destroyed_300)

static void at_exit(void) { puts("atexit comes before the destructors"); }

int main(void) {
  atexit(at_exit);
  puts("main");
  return 0;
}
