// Every version of a function sees the same per-thread variables, initialized afresh in each thread.
#include <pthread.h>

#include "../support/case.h"

static _Thread_local u64 initialized = 5;
_Thread_local _Alignas(64) u64 zeroed[8];

static u64 *address_of_initialized(void) { return &initialized; }

static void *work(void *result) {
  assert(initialized == 5 && zeroed[7] == 0 && (uintptr_t)zeroed % 64 == 0);
  u64 *early = address_of_initialized(), salt = *(u64 *)result;
  for (u32 i = 0; i < HOT / 3; i++)
    zeroed[i & 7] += MIX(initialized, salt);
  assert(early == &initialized && early == address_of_initialized());
  *(u64 *)result = *early + zeroed[7];
  return NULL;
}

int main(void) {
  u64 results[] = {1, 2, 3};
  pthread_t threads[2];
  work(&results[2]);
  for (int i = 0; i < 2; i++)
    pthread_create(&threads[i], NULL, work, &results[i]);
  for (int i = 0; i < 2; i++) {
    pthread_join(threads[i], NULL);
    SHOW(results[i]);
  }
  SHOW(initialized);
  return 0;
}
