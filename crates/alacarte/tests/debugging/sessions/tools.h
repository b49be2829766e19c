#include <signal.h>
#include <stdio.h>
#include <time.h>

#define NOINLINE __attribute__((noinline))

// It is 1 in optimized code, and 0 in base.
static inline int is_constant(int value) { return __builtin_constant_p(value); }
#define OPTIMIZED is_constant(1)

// Stands in for a user who presses Ctrl-C in a moment.
static inline void interrupt_soon(void) {
  struct sigevent event = {.sigev_signo = SIGINT, .sigev_notify = SIGEV_SIGNAL};
  struct itimerspec soon = {.it_value = {.tv_nsec = 200000000}};
  timer_t timer;
  timer_create(CLOCK_THREAD_CPUTIME_ID, &event, &timer);
  timer_settime(timer, 0, &soon, 0);
}
