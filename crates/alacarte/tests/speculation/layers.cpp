// Calls a function that is nothing but layers of accessors, until SIGUSR2.
#include <csignal>
#include <cstdint>

static volatile sig_atomic_t is_over;
static uint64_t steps;

template <int Depth> static uint64_t next(const uint64_t &n) { return next<Depth - 1>(uint64_t{n}); }
template <> uint64_t next<0>(const uint64_t &n) { return steps++, n + 1; }

extern "C" __attribute__((noinline)) uint64_t work(uint64_t n) { return next<20>(n); }

int main() {
  signal(SIGUSR2, [](int) { is_over = 1; });
  uint64_t count = 0;
  while (!is_over)
    count = work(count);
  return count != steps;
}
