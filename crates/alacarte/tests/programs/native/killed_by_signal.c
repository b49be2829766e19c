// A write to a closed pipe kills the program, although the Rust runtime around it ignores SIGPIPE.
// signal: 13
// statistics: none
#include <unistd.h>

#include "../support/case.h"

int main(void) {
  SHOW(churn(2, HOT));
  fflush(stdout);
  int ends[2];
  assert(pipe(ends) == 0);
  close(ends[0]);
  return write(ends[1], "x", 1) < 0;
}
