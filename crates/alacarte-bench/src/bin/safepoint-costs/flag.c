// The flag of a program with safepoints. With RAISE_AFTER_US set, another thread raises it after
// that long, and the first exit prints how many nanoseconds it came later, and ends the program.

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

atomic_char safepoint_flag;
static long long raised;

static long long now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static void *raise_flag(void *microseconds) {
  usleep(atol(microseconds));
  raised = now();
  safepoint_flag = 1;
  return NULL;
}

__attribute__((constructor)) static void start(void) {
  pthread_t thread;
  char *microseconds = getenv("RAISE_AFTER_US");
  if (microseconds)
    pthread_create(&thread, NULL, raise_flag, microseconds);
}

void safepoint_left(void *data, unsigned safepoint) {
  fprintf(stderr, "%lld\n", now() - raised);
  _exit(0);
}
