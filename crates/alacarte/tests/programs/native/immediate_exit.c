// _exit ends the process at once: no handler runs and nothing is flushed.
// exit: 5
// statistics: none
#include <unistd.h>

#include "../support/case.h"

int main(void) {
  atexit(abort);
  SHOW(churn(1, HOT));
  fflush(stdout);
  printf("never flushed");
  _exit(5);
}
