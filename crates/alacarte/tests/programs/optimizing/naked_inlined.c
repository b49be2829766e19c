// A naked function is never inlined, although the IR of -O0 says no more against it than of any other.
#include "../support/case.h"

__attribute__((naked, noinline)) int next(int x) { __asm__("leal 1(%rdi), %eax\n ret"); }

int main(void) {
  int count = 0;
  for (u32 i = 0; i < HOT; i++)
    count = next(count);
  SHOW(count);
}
