// A signal that the program blocks waits for it, and is not taken by a thread of the JIT.
#include <signal.h>
#include <unistd.h>

#include "../support/case.h"

int main(void) {
  SHOW(churn(5, HOT));
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, SIGUSR2);
  sigprocmask(SIG_BLOCK, &only, NULL);
  kill(getpid(), SIGUSR2);
  SHOW(churn(6, HOT / 2));
  int received;
  assert(sigwait(&only, &received) == 0 && received == SIGUSR2);
  return 0;
}
