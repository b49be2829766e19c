// A thread with a small stack makes first calls and grows hot, so compiling cannot borrow much of it.
#include <pthread.h>

#include "../support/case.h"

static void *work(void *result) {
  *(u64 *)result = churn(7, HOT);
  return NULL;
}

int main(void) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  assert(pthread_attr_setstacksize(&attributes, 128 << 10) == 0);
  pthread_t thread;
  u64 result;
  assert(pthread_create(&thread, &attributes, work, &result) == 0);
  pthread_join(thread, NULL);
  SHOW(result);
  return 0;
}
