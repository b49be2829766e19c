// A signal that the parent ignores stays ignored, and one that it blocks stays blocked.
// wrapper: env --ignore-signal=PIPE,CHLD --block-signal=USR1
#include <signal.h>
#include <unistd.h>

#include "../support/case.h"

int main(void) {
  int ends[2];
  assert(pipe(ends) == 0 && close(ends[0]) == 0);
  SHOW(write(ends[1], "x", 1));
  SHOW(signal(SIGCHLD, SIG_DFL) == SIG_IGN);
  raise(SIGUSR1);
  SHOW(churn(0, HOT));
}
