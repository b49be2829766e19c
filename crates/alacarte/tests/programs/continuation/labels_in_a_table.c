// An interpreter's static table holds the base function's labels, whichever version jumps through it.
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  static void *const handlers[] = {&&add, &&multiply, &&swap, &&repeat, &&halt};
  static const unsigned char code[] = {0, 1, 2, 0, 1, 3, 4};
  const unsigned char *next = code;
  u64 top = a, under = b, spare;
  u32 remaining = trips / 3;
  goto *handlers[*next++];
add:
  top += under + a * b;
  goto *handlers[*next++];
multiply:
  MIX(top, remaining);
  goto *handlers[*next++];
swap:
  spare = top, top = under, under = spare;
  goto *handlers[*next++];
repeat:
  if (remaining-- > 0)
    next = code;
  goto *handlers[*next++];
halt:
  return top ^ under;
}
