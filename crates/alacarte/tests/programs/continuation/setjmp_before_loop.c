// longjmp returns to a setjmp made before the hot loop, in the same function, several times over.
#include <setjmp.h>

#include "../support/subject.h"

static jmp_buf restart;

static void jump(int code) { longjmp(restart, code); }

u64 subject(u32 trips, u32 a, u32 b) {
  volatile u64 digest = a;
  volatile int attempts = 0;
  u64 unchanged = (u64)a * b + 9;
  if (setjmp(restart) == 2)
    digest += unchanged;
  for (u32 i = 0; i <= trips / 4; i++)
    MIX(digest, i);
  if (++attempts < 4)
    jump(attempts);
  return digest + unchanged;
}
