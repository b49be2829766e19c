// std::call_once reaches its callable through thread-locals that belong to the C++ runtime's library.
// safepoints: racy
#include <mutex>
#include <thread>

#include "../support/case.h"

static std::once_flag once;
static std::mutex mutex;
static u64 seed, total;

static u64 shared_constant() {
  static const u64 value = churn(9, HOT / 4);
  return value;
}

int main() {
  std::thread threads[4];
  for (u32 id = 0; id < 4; id++)
    threads[id] = std::thread([id] {
      std::call_once(once, [] { seed += churn(10, HOT / 4); });
      u64 mine = churn(seed + shared_constant() + id, HOT / 4);
      std::lock_guard<std::mutex> hold(mutex);
      total += mine;
    });
  for (std::thread &thread : threads)
    thread.join();
  SHOW(total);
}
