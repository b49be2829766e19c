// A function's address has the alignment and lies in the section that it asks for.
#include "../support/case.h"

__attribute__((aligned(64))) void f(void) {}
__attribute__((aligned(64))) void g(void) {}
__attribute__((aligned(4096))) void h(void) {}
__attribute__((section("hooks"))) void placed(void) {}
extern char __start_hooks[];
void (*volatile functions[])(void) = {f, g, h, placed};

int main(void) {
  SHOW((uintptr_t)functions[0] % 64 + (uintptr_t)functions[1] % 64 + (uintptr_t)functions[2] % 4096);
  SHOW((char *)functions[3] == __start_hooks);
  SHOW(churn(0, HOT));
}
