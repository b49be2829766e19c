// The IR allows a fused multiply-add, but a build for plain x86-64 has none.
#include "../support/case.h"

volatile double a = 1 + 0x1p-30, b = 1 - 0x1p-30, c = -1;

static int by_default(void) { return a * b + c != 0; }

int main(void) {
#pragma clang fp contract(fast)
  long nonzero = 0;
  for (u32 i = 0; i < HOT; i++)
    nonzero += (a * b + c != 0) + by_default();
  SHOW(nonzero);
}
