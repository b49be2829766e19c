// va_start comes inside and after a hot loop, where only the variadic frame can find the arguments.
#include <stdarg.h>

#include "../support/subject.h"

static u64 format(u32 trips, const char *pattern, ...) {
  va_list list;
  u64 digest = 0;
  for (u32 i = 0; i < trips; i++) {
    MIX(digest, i);
    if (i % 16 == 1) {
      va_start(list, pattern);
      MIX(digest, va_arg(list, u32));
      va_end(list);
    }
  }
  char text[100];
  va_start(list, pattern);
  int length = vsnprintf(text, sizeof text, pattern, list);
  va_end(list);
  while (length-- > 0)
    MIX(digest, text[length]);
  return digest;
}

u64 subject(u32 trips, u32 a, u32 b) {
  return format(trips, "%u %s %.2f %u %d %d %d", a, "text", 2.5, b, 5, 6, 7);
}
