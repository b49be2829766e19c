// Reading the stack pointer or the frame pointer ties a frame to its place, however it is done.
#include "../support/case.h"

register char *stack_pointer __asm__("rsp");

#define SAME_AROUND_A_LOOP(name, read)                                                             \
  __attribute__((noinline)) static u64 name(u32 trips) {                                           \
    char *now, *before;                                                                            \
    u64 digest = (u64)__builtin_frame_address(0) & 0;                                              \
    read;                                                                                          \
    before = now;                                                                                  \
    for (u32 i = 0; i < trips; i++)                                                                \
      MIX(digest, i);                                                                              \
    read;                                                                                          \
    return digest + (now == before);                                                               \
  }

SAME_AROUND_A_LOOP(by_variable, now = stack_pointer)
SAME_AROUND_A_LOOP(by_builtin, now = __builtin_stack_address())
SAME_AROUND_A_LOOP(by_assembly, __asm__ volatile("mov %%rbp, %0" : "=r"(now)))

int main(void) {
  SHOW(by_variable(HOT));
  SHOW(by_builtin(HOT));
  SHOW(by_assembly(HOT));
  SHOW(churn(0, HOT));
}
