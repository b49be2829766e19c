// A list started before the loop is read bit by bit during it, from registers and then from the stack.
#include <stdarg.h>

#include "../support/subject.h"

static u64 consume(u32 trips, int pairs, ...) {
  va_list list, rewound;
  va_start(list, pairs);
  va_copy(rewound, list);
  u64 digest = 0;
  for (int pair = 0; pair < pairs; pair++) {
    MIX(digest, va_arg(list, u32));
    for (u32 i = 0; i <= trips / pairs; i++)
      MIX(digest, i);
    MIX(digest, va_arg(list, double) * 4);
  }
  MIX(digest, va_arg(list, long double) * 8);
  MIX(digest, va_arg(rewound, u32));
  va_end(rewound);
  va_end(list);
  return digest;
}

u64 subject(u32 trips, u32 a, u32 b) {
  return consume(trips, 10, a, 0.5, b, 1.5, 3u, 2.25, 4u, 3.0, 5u, 4.75, 6u, 5.5, 7u, 6.0, 8u, 7.25, b, 8.5,
                 a, (double)b, 10.125L);
}
