// Assembly with results, side effects and labels is run exactly once, and what it returns crosses over.
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = a, executions = 0;
  for (u32 i = 0; i < trips; i++) {
    u64 hidden = b;
    __asm__("" : "+r"(hidden));
#ifdef __x86_64__
    __asm__ volatile("incq %0" : "+m"(executions) : : "cc");
    __asm__("rolq $13, %0" : "+r"(digest) : : "cc");
    __asm__ goto("addq $3, %0; testl $2, %1; jnz %l[skip]" : "+r"(digest) : "r"(i) : "cc" : skip);
#else
    executions++;
    __asm__ goto("" : : : "memory" : skip);
#endif
    MIX(digest, hidden);
  skip:
    digest += i;
  }
  assert(executions == trips);
  return digest;
}
