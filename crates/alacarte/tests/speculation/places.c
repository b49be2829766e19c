// After SIGUSR1 it takes a new path, in the kind of function that a macro chooses. SIGUSR2 ends it.
#include <signal.h>
#include <stdint.h>
#include <stdio.h>

static volatile sig_atomic_t is_late, is_over;
static uint64_t steps, late_steps;

static void on_signal(int number) { *(number == SIGUSR1 ? &is_late : &is_over) = 1; }

#define STEP                                                                                       \
  do {                                                                                             \
    steps++;                                                                                       \
    if (is_late && late_steps++ == 0)                                                              \
      fputs("late\n", stderr);                                                                     \
  } while (0)
#define FIVE(code) code code code code code

static uint64_t inner(uint64_t n) {
  STEP;
  return n + 1;
}

static uint64_t outer(uint64_t n) { return inner(n + 3) - 3; }

static uint64_t descend(uint64_t n, int depth) {
  if (depth > 0)
    return descend(descend(n, depth - 1) + 5, depth - 1) - 5;
  STEP;
  return n + 1;
}

int main(void) {
  signal(SIGUSR1, on_signal);
  signal(SIGUSR2, on_signal);
  uint64_t count = 0, noise = 1;
  while (!is_over) {
#if defined INLINED
    count = outer(count);
#elif defined RECURSIVE
    count = descend(count, 10);
#else
    FIVE(FIVE(FIVE(FIVE(noise = noise * 3 + (noise >> 7) | 1;))))
    STEP;
    count++;
#endif
  }
  return count != steps || late_steps == 0 || noise == 0;
}
