// The exception comes after the loop has gone up, so its selector crosses a guard.
#include "../support/case.h"

struct A {};

__attribute__((noinline)) void step(u32 i) {
  if (i == HOT)
    throw A();
}

int main() {
  u64 digest = 1;
  try {
    for (u32 i = 0; i < HOT + 10; i++) {
      step(i);
      MIX(digest, i);
    }
  } catch (A &) {
    puts("caught A");
  } catch (...) {
    puts("caught something else");
  }
}
