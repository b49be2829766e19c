// A handler is first called from inside a signal, runs a hot loop there, and leaves by siglongjmp.
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>

#include "../support/case.h"

static volatile u64 handled;
static sigjmp_buf recovery;

static void on_user_signal(int number) {
  for (u32 i = 0; i < HOT / 8; i++)
    MIX(handled, number);
}

static void on_fault(int number) { siglongjmp(recovery, number); }

static void work_then_fault(u64 *volatile forbidden) {
  u64 digest = 0;
  for (u32 i = 0; i < HOT / 2; i++) {
    MIX(digest, i);
    if (i % (HOT / 8) == 9)
      raise(SIGUSR1);
  }
  SHOW(digest);
  *forbidden = digest;
}

int main(void) {
  signal(SIGUSR1, on_user_signal);
  signal(SIGSEGV, on_fault);
  if (sigsetjmp(recovery, 1) == 0) {
    work_then_fault(mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    abort();
  }
  SHOW(handled);
  return 0;
}
