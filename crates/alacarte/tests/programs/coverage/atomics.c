// Threads share counters through read-modify-writes, compare-exchange loops and a spin lock.
// safepoints: racy
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "../support/case.h"

enum { THREADS = 3, TRIPS = HOT / 24 };
static atomic_ulong added, exchanged;
static atomic_flag lock = ATOMIC_FLAG_INIT;
static u64 guarded;

static void *work(void *unused) {
  for (u32 i = 0; i < TRIPS; i++) {
    atomic_fetch_add_explicit(&added, i, memory_order_relaxed);
    unsigned long seen = atomic_load(&exchanged);
    while (!atomic_compare_exchange_weak(&exchanged, &seen, seen + 3))
      continue;
    while (atomic_flag_test_and_set_explicit(&lock, memory_order_acquire))
      sched_yield();
    guarded++;
    atomic_flag_clear_explicit(&lock, memory_order_release);
  }
  return unused;
}

int main(void) {
  pthread_t threads[THREADS];
  for (int i = 0; i < THREADS; i++)
    pthread_create(&threads[i], NULL, work, NULL);
  for (int i = 0; i < THREADS; i++)
    pthread_join(threads[i], NULL);
  assert(guarded == THREADS * TRIPS && exchanged == 3 * guarded);
  SHOW(added);
  return 0;
}
