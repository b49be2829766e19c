// Threads leave a barrier together, make the same first calls, and reach the same hot points at once.
// safepoints: racy
#include <pthread.h>

#include "../support/case.h"

enum { THREADS = 8 };
static pthread_barrier_t start;

static u64 spin(u64 seed) {
  u64 digest = seed, window[4] = {seed};
  for (u32 i = 0; i < HOT / THREADS; i++)
    window[i & 3] = MIX(digest, window[(i + 3) & 3] + seed * seed);
  return digest;
}

static void *work(void *seed) {
  pthread_barrier_wait(&start);
  u64 digest = spin((uintptr_t)seed);
  pthread_barrier_wait(&start);
  // Leaving this way unwinds through whatever frames the transitions have made.
  pthread_exit((void *)churn(digest, HOT / THREADS));
}

int main(void) {
  pthread_t threads[THREADS];
  pthread_barrier_init(&start, NULL, THREADS);
  for (uintptr_t i = 0; i < THREADS; i++)
    pthread_create(&threads[i], NULL, work, (void *)i);
  for (int i = 0; i < THREADS; i++) {
    void *result;
    pthread_join(threads[i], &result);
    SHOW((uintptr_t)result);
  }
  return 0;
}
