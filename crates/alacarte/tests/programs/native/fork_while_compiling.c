// Children are forked while the JIT is busy. With no compiler thread, they make first calls and grow hot.
#include <sys/wait.h>
#include <unistd.h>

#include "../support/case.h"

static u64 only_in_children(u64 digest) {
  for (u32 i = 0; i < HOT / 8; i++)
    MIX(digest, i + (digest >> 7));
  return digest;
}

int main(void) {
  u64 digest = 0;
  for (u32 i = 1; i <= HOT / 4; i++) {
    MIX(digest, i);
    if (i < 1024 || (i & (i - 1)) != 0)
      continue;
    fflush(stdout);
    pid_t child = fork();
    if (child == 0) {
      SHOW(only_in_children(digest));
      exit(i % 101);
    }
    int status;
    assert(waitpid(child, &status, 0) == child && WIFEXITED(status));
    assert(WEXITSTATUS(status) == (int)(i % 101));
  }
  SHOW(digest);
  return 0;
}
