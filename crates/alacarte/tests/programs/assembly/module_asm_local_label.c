// A function is a local label of the file's assembly, and assembly calls a static function by name.
// safepoints: none
#include "../support/case.h"

__asm__(".text\nseven: movl $7, %eax\n ret\nonwards: jmp eight\n");
int seven(void), onwards(void);
__attribute__((used)) static int eight(void) { return 8; }
__attribute__((used)) static int nine = 9;

static int by_name(void) {
  int value;
  __asm__("movl nine(%%rip), %0" : "=r"(value));
  return value;
}

int main(void) {
  u64 digest = 0;
  for (u32 i = 0; i < HOT / 4; i++)
    MIX(digest, seven() + onwards() + by_name());
  SHOW(digest);
}
