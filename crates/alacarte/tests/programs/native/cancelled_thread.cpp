// Cancelling a thread unwinds through generated frames, and runs their destructors.
// safepoints: racy
#include <pthread.h>
#include <unistd.h>

#include "../support/case.h"

struct Loud {
  u64 &digest;
  ~Loud() { SHOW(digest); }
};

static void *work(void *) {
  u64 digest = 0;
  Loud loud{digest};
  for (u32 i = 0; i < HOT; i++)
    MIX(digest, i);
  pthread_cancel(pthread_self());
  pause();
  return nullptr;
}

int main() {
  pthread_t thread;
  void *result;
  pthread_create(&thread, nullptr, work, nullptr);
  pthread_join(thread, &result);
  SHOW(result == PTHREAD_CANCELED);
}
