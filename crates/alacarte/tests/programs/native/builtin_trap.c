// A trap ends the program with SIGILL, whoever has compiled it.
// signal: 4
// statistics: none
#include "../support/case.h"

int main(void) {
  SHOW(churn(0, HOT));
  fflush(stdout);
  __builtin_trap();
}
