// A timer's handler interrupts the loop anywhere, transitions included, and runs the same function.
// safepoints: racy
#include <signal.h>
#include <sys/time.h>

#include "../support/case.h"

static volatile sig_atomic_t ticks;
static u64 expected;

static void on_tick(int number) {
  assert(number == SIGALRM && churn(3, 40) == expected);
  ticks++;
}

int main(void) {
  expected = churn(3, 40);
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_tick, .sa_flags = SA_RESTART}, NULL);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL);
  u64 digest = churn(4, 2 * HOT);
  while (ticks < 3)
    continue;
  setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
  SHOW(digest);
  return 0;
}
