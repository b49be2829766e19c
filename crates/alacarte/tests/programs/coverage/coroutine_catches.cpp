// A coroutine loops, suspends, and tells exceptions apart.
// flags: -std=c++20
#include <coroutine>

#include "../support/case.h"

struct Numbers {
  struct promise_type {
    u64 latest;
    Numbers get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    std::suspend_always initial_suspend() { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    std::suspend_always yield_value(u64 value) { return latest = value, std::suspend_always{}; }
    void return_void() {}
    void unhandled_exception() { abort(); }
  };
  std::coroutine_handle<promise_type> handle;
};

static Numbers numbers() {
  u64 digest = 0;
  for (int round = 0; round < 4; round++) {
    try {
      for (u32 i = 0; i < HOT / 4; i++)
        MIX(digest, i);
      co_yield digest;
      round % 2 ? throw 1 : throw 1.0;
    } catch (int) {
      digest += 1;
    } catch (double) {
      digest += 2;
    }
  }
}

int main() {
  auto handle = numbers().handle;
  for (handle.resume(); !handle.done(); handle.resume())
    SHOW(handle.promise().latest);
  handle.destroy();
}
