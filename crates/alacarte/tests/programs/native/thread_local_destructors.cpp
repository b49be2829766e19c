// Each thread builds its thread_local on first use and destroys it on leaving; main's goes before statics.
#include <pthread.h>

#include "../support/case.h"

struct Tally {
  u64 digest = churn(11, 100);
  ~Tally() { SHOW(churn(digest, HOT / 8)); }
};

static Tally global;
static thread_local Tally tally;

static void *work(void *salt) {
  for (u32 i = 0; i < HOT / 4; i++)
    MIX(tally.digest, (uintptr_t)salt);
  return nullptr;
}

int main() {
  for (uintptr_t salt = 1; salt <= 2; salt++) {
    pthread_t thread;
    pthread_create(&thread, nullptr, work, (void *)salt);
    pthread_join(thread, nullptr);
    puts("joined");
  }
  work(nullptr);
}
