// Inline assembly uses a macro and a constant of the file's assembly.
// safepoints: none
#include "../support/case.h"

__asm__(".macro twice r\n addl \\r, \\r\n.endm\n.set bonus, 5\n");

static int doubled(int x) {
  __asm__("twice %0" : "+r"(x));
  return x;
}

static int raised(int x) {
  __asm__("addl $bonus, %0" : "+r"(x));
  return x;
}

int main(void) { SHOW(churn(raised(doubled(21)), HOT)); }
