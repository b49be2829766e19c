// Functions are compiled after the program has limited its address space.
#include <sys/resource.h>

#include "../support/case.h"

static void later(void) { SHOW(churn(malloc(100 << 20) != NULL, HOT)); }

int main(void) {
  struct rlimit limit = {512 << 20, 512 << 20};
  assert(setrlimit(RLIMIT_AS, &limit) == 0);
  later();
}
