// A static local is called `main.copy`, `main.opt` and so on, much as generated functions are.
#include "../support/case.h"

extern u32 first __asm__("main.base.0"), second __asm__("main.copy.1");
u32 first = 1, second = 2;

static u32 llvm(u32 i) { return i * 3; }

int main(void) {
  static u32 copy[16], base[2], root[2], osr[2], opt[2], versions[2];
  for (u32 i = 0; i < HOT; i++) {
    copy[i & 15] += llvm(i) + first++ + second;
    base[i & 1] += root[i & 1]++ + osr[i & 1]++ + opt[i & 1]++ + versions[i & 1]++;
  }
  SHOW(copy[3] + base[1]);
}
