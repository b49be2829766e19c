// What lives in the frame that was left: a variable array, variadic arguments, and structures passed in memory.
// gdb: break mark | run | finish | print row | print sizeof row | print copy | finish | continue | finish | info locals | continue
// lldb: b mark | run | finish | v row copy | finish | continue | finish | v precise wide | continue
#include "tools.h"
#include <stdarg.h>

struct big {
  long cells[5];
};

NOINLINE static void mark(void) {
  fflush(stdout);
}

static struct big fill(struct big copy, int count, ...) {
  int row[count];
  for (int i = 0; i < count; i++)
    row[i] = 7 * i;
  mark();
  va_list list;
  va_start(list, count);
  copy.cells[1] = va_arg(list, int) + row[1];
  va_end(list);
  return copy;
}

NOINLINE static double widen(float x) {
  long double precise = x * 2.0L;
  __int128 wide = (__int128)x << 70;
  mark();
  return precise + (wide >> 70);
}

int main(int argc, char **argv) {
  struct big all = {{1, 2, 3, 4, 5}};
  all = fill(all, argc + 3, 4);
  printf("%ld %f\n", all.cells[1], widen(argc + 2));
}
