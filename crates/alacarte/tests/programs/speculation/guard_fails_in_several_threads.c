// Threads that share one speculative version all meet its cold path at about the same time.
// safepoints: racy
#include <pthread.h>

#include "../support/case.h"

enum { THREADS = 4, TRIPS = HOT };

static void *work(void *slot) {
  u64 digest = *(u64 *)slot, seed = digest;
  for (u32 i = 0; i < TRIPS; i++) {
    MIX(digest, i);
    if (i > TRIPS - 1000)
      digest += seed * i;
  }
  *(u64 *)slot = digest;
  return NULL;
}

int main(void) {
  pthread_t threads[THREADS];
  u64 slots[THREADS] = {1, 2, 3, 4};
  for (int i = 0; i < THREADS; i++)
    pthread_create(&threads[i], NULL, work, &slots[i]);
  for (int i = 0; i < THREADS; i++) {
    pthread_join(threads[i], NULL);
    SHOW(slots[i]);
  }
  return 0;
}
