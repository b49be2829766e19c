// Far more integers and doubles are live than any calling convention has registers for.
#define WEIGHT 16
#include "../support/subject.h"

#define EIGHT(DO, group) DO(group##0) DO(group##1) DO(group##2) DO(group##3) DO(group##4) DO(group##5) DO(group##6) DO(group##7)
#define EACH(DO) EIGHT(DO, 1) EIGHT(DO, 2) EIGHT(DO, 3) EIGHT(DO, 4) EIGHT(DO, 5)
#define DECLARE(n) u64 whole##n = a + n; double real##n = b % n;
#define STEP(n) whole##n += carry; carry ^= whole##n >> 3; real##n += i % 8;
#define COLLECT(n) MIX(carry, whole##n); MIX(carry, real##n);

u64 subject(u32 trips, u32 a, u32 b) {
  u64 carry = 1;
  EACH(DECLARE)
  for (u32 i = 0; i < trips; i++) {
    EACH(STEP)
  }
  EACH(COLLECT)
  return carry;
}
