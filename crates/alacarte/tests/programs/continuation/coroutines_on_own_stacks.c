// Two activations of one function take turns on separate stacks, each in the middle of its hot loop.
#include <ucontext.h>

#include "../support/case.h"

static ucontext_t scheduler, tasks[2];
static u64 results[2];

static void task(int id) {
  u64 digest = id, history[4] = {0};
  for (u32 i = 0; i < HOT / 2; i++) {
    history[i & 3] = MIX(digest, history[(i + 1) & 3]);
    if (i % 4096 == 0)
      swapcontext(&tasks[id], &scheduler);
  }
  results[id] = digest | 1;
}

int main(void) {
  enum { STACK_BYTES = 4 << 20 };
  for (int id = 0; id < 2; id++) {
    getcontext(&tasks[id]);
    tasks[id].uc_stack = (stack_t){.ss_sp = malloc(STACK_BYTES), .ss_size = STACK_BYTES};
    tasks[id].uc_link = &scheduler;
    makecontext(&tasks[id], (void (*)(void))task, 1, id);
  }
  for (int id = 0; !results[id]; id ^= 1)
    swapcontext(&scheduler, &tasks[id]);
  SHOW(results[0]);
  SHOW(results[1]);
  return 0;
}
