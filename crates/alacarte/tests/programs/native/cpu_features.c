// The processor's features come from the static part of libgcc, and an ifunc's resolver calls a
// function before anything of the program has started.
#include "../support/case.h"

__attribute__((target_clones("avx2", "default"))) u64 cloned(u32 trips) { return churn(1, trips); }

static int choice(void) { return 1; }
static int first(void) { return 10; }
static int second(void) { return 20; }
static void *resolve(void) { return choice() ? (void *)second : (void *)first; }
int chosen(void) __attribute__((ifunc("resolve")));

int main(void) {
  SHOW(!!__builtin_cpu_supports("x86-64-v2"));
  SHOW(cloned(HOT) + chosen());
}
