// Divisions that are hoisted, sunk and deleted. Redone outside their guards, they trap.
// OPT-LABEL: define {{.*}}subject
// OPT-NOT: srem
// OPT: sdiv
// OPT: do.body:
// OPT-NOT: srem
// OPT: ret i64
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  int dividend = a, divisor = b, unused = 0;
  int is_safe = divisor != 0 && (dividend != INT32_MIN || divisor != -1);
  u64 digest = 0;
  u32 i = 0;
  if (is_safe) {
    unused = dividend % divisor;
    do
      MIX(digest, dividend / divisor + (u64)i);
    while (++i < trips / 2);
  }
  for (; i < trips; i++) {
    u32 sometimes_zero = i & 3;
    unused ^= i;
    if (sometimes_zero) {
      u32 sunk = a / sometimes_zero;
      MIX(digest, b);
      if (i & 4)
        MIX(digest, sunk);
    }
  }
  return digest;
}
