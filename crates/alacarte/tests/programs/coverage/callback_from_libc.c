// Functions that libc calls back grow hot, and move, under frames that the JIT knows nothing about.
#include "../support/case.h"

enum { COUNT = HOT / 200 };

static int by_digest(const void *left, const void *right) {
  u64 x = churn(*(const u32 *)left, 8), y = churn(*(const u32 *)right, 8);
  return (x > y) - (x < y);
}

int main(void) {
  static u32 items[COUNT];
  for (u32 i = 0; i < COUNT; i++)
    items[i] = i;
  qsort(items, COUNT, sizeof *items, by_digest);
  u64 digest = 0;
  for (u32 i = 0; i < COUNT; i++)
    MIX(digest, items[i]);
  assert(bsearch(&items[77], items, COUNT, sizeof *items, by_digest) == &items[77]);
  SHOW(digest);
  return 0;
}
