// A handler reaches new code through a pointer, while the program may be inside malloc.
#include <signal.h>
#include <sys/time.h>

#include "../support/case.h"

static volatile sig_atomic_t is_done;
static volatile u64 result;

static void finish(void) {
  result = churn(0, HOT);
  is_done = 1;
}

static void (*volatile indirect)(void) = finish;
static void handle(int number) { indirect(); }

int main(void) {
  signal(SIGALRM, handle);
  setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = 2000}, NULL);
  while (!is_done) {
    void *volatile block = malloc(5000);
    free(block);
  }
  SHOW(result);
}
