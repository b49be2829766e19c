// Booleans, bytes, shorts and odd widths cross over, and come back as results, with the right extension.
#include "../support/subject.h"

static signed char last_byte(u32 trips, signed char byte, unsigned short half, _Bool flag) {
  for (u32 i = 0; i < trips; i++) {
    byte = (signed char)(byte * 5 + (half >> 9) + flag);
    half = (unsigned short)(half * 3 + byte);
    flag = byte < 0;
  }
  return byte;
}

u64 subject(u32 trips, u32 a, u32 b) {
  unsigned _BitInt(3) tiny = a;
  unsigned _BitInt(37) odd = b;
  unsigned _BitInt(200) huge = 1;
  struct {
    int low : 5;
    unsigned high : 11;
  } fields = {-3, 9};
  for (u32 i = 0; i <= trips / 8; i++) {
    tiny += 3;
    odd = odd * 77 + tiny;
    huge = huge * 3 + odd;
    fields.high += fields.low;
  }
  return last_byte(trips / 2, (signed char)a, (unsigned short)b, a > b) + (u64)odd + (u64)(huge >> 130) + fields.high;
}
