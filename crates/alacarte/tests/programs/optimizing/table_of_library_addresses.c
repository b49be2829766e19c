// -O2 makes the switch a table of addresses, which here only the loader knows.
#include "../support/case.h"

__attribute__((noinline)) static void *pick(u32 which) {
  switch (which) {
  case 0: return (void *)puts;
  case 1: return (void *)getchar;
  case 2: return &stderr;
  case 3: return (void *)free;
  case 4: return (void *)pick;
  default: return (void *)qsort;
  }
}

void *const expected[] = {(void *)puts, (void *)getchar, &stderr, (void *)free, (void *)pick, (void *)qsort};

int main(void) {
  u32 right = 0;
  for (u32 i = 0; i < HOT; i++)
    right += pick(i % 6) == ((void *const volatile *)expected)[i % 6];
  SHOW(right);
}
