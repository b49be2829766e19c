// Assembly jumps to the address of a label, which must be a real one.
// safepoints: none
#include "../support/case.h"

static void leap(void) {
  __asm__ goto("jmp *%0" : : "r"(&&there) : : there);
  puts("fell");
  return;
there:
  puts("there");
}

int main(void) {
  leap();
  SHOW(churn(0, HOT));
}
