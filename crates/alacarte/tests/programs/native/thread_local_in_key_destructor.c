// A thread-local still has its value while the thread's keys are destroyed.
#include <pthread.h>

#include "../support/case.h"

static __thread u64 digest;
static pthread_key_t key;

static void at_thread_end(void *unused) { SHOW(digest); }

static void *work(void *unused) {
  for (u32 i = 0; i < HOT; i++)
    MIX(digest, i);
  pthread_setspecific(key, &key);
  return NULL;
}

int main(void) {
  digest = 1;
  pthread_key_create(&key, at_thread_end);
  pthread_t thread;
  pthread_create(&thread, NULL, work, NULL);
  pthread_join(thread, NULL);
  SHOW(digest);
}
