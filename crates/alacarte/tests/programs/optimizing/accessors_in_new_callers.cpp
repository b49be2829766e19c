// Callers that start after their accessors are hot get them inlined into base code, which must still count,
// go up, throw and clean up.
#include <stdexcept>
#include <utility>
#include <vector>

#include "../support/case.h"

static u64 digest;

struct Noted {
  u64 value;
  ~Noted() { MIX(digest, value); }
};

struct Pair {
  float low, high;
  Pair swapped() const { return {high, low}; }
};

static u32 checked(u32 n) {
  if (n % 7 == 3)
    throw std::out_of_range("seven");
  return n;
}

static u64 layered(const std::vector<u32> &all, u32 n) {
  Noted noted{n};
  return std::max(all[n % all.size()], std::min(n, 5u)) + (u64)Pair{(float)n, 2}.swapped().high;
}

template <int Turn> static void sum(const std::vector<u32> &all, u32 trips) {
  Noted outer{Turn};
  for (u32 i = 0; i < trips; i++) {
    Noted inner{layered(all, i + Turn)};
    outer.value += inner.value + all.back();
  }
  checked(trips);
}

template <int Turn> static void tried(const std::vector<u32> &all) {
  for (u32 i = 0; i < 12; i++)
    try {
      sum<Turn>(all, i);
      MIX(digest, layered(all, checked(i + Turn)));
    } catch (const std::out_of_range &) {
      MIX(digest, all.front());
    }
}

int main() {
  std::vector<u32> all{3, 1, 4, 1, 5};
  tried<0>(all);
  tried<1>(all);
  for (u32 i = 0; i < HOT / 400; i++)
    sum<2>(all, 20);
  sum<3>(all, HOT / 40 * 7);
  SHOW(digest);
}
