// The list is started twice, and reaches past the registers that were saved.
#include <stdarg.h>

long subject(int count, ...) {
  long total = 0;
  for (int round = 0; round < 2; round++) {
    va_list list;
    va_start(list, count);
    for (int i = 0; i < count; i++)
      total = total * 3 + va_arg(list, long) + count * count;
    total += (long)va_arg(list, double);
    va_end(list);
  }
  return total;
}

long drive(__typeof__(subject) *f) { return f(7, 1L, 2L, 3L, 4L, 5L, 6L, 7L, 80.5); }
