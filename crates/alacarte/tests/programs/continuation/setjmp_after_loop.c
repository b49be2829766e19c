// setjmp is first called after a hot loop and then inside one, so a continuation would own the buffer.
#include <setjmp.h>

#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  u64 warm = a;
  for (u32 i = 0; i < trips / 2; i++)
    MIX(warm, i);
  volatile u64 digest = warm;
  for (volatile u32 round = 0; round <= trips / 64; round++) {
    jmp_buf here;
    if (_setjmp(here) == 0) {
      for (u32 i = 0; i < 16; i++)
        MIX(digest, i + b);
      _longjmp(here, 1);
    }
    digest += round;
  }
  return digest ^ warm;
}
