// A virtual call inside try gets a new receiver late, and the new one throws to a handler never yet run.
#include "../support/case.h"

struct Step {
  virtual u64 apply(u64 digest, u32 i) { return MIX(digest, i); }
};
struct Failing : Step {
  u64 apply(u64 digest, u32 i) override {
    if (i % 512 == 0)
      throw digest;
    return digest * 3;
  }
};

int main() {
  Step usual;
  Failing failing;
  Step *steps[] = {&usual, &failing};
  u64 digest = 0, caught = 0;
  for (u32 i = 0; i < 2 * HOT + 5000; i++) {
    u64 before = digest >> 5;
    try {
      digest = steps[i / (2 * HOT)]->apply(digest, i);
    } catch (u64 thrown) {
      digest = thrown + before + ++caught;
    }
  }
  SHOW(digest);
  SHOW(caught);
}
