// Compiling a function at its first call, or moving a loop, leaves errno as the program set it.
#include <errno.h>
#include <unistd.h>

#include "../support/case.h"

static int first_callee(void) { return errno; }
static int second_callee(void) { return errno; }

int main(void) {
  assert(errno == 0);
  assert(close(-1) == -1 && first_callee() == EBADF);
  u64 digest = 0;
  for (u32 i = 0; i < HOT / 2; i++) {
    assert(errno == (i ? 1000 + (int)(i - 1) % 7 : EBADF));
    errno = 1000 + i % 7;
    MIX(digest, i);
  }
  errno = 12345;
  assert(second_callee() == 12345 && errno == 12345);
  SHOW(digest);
  return 0;
}
