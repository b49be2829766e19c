// A branch is first taken long after the loop was optimized, and needs values the hot path never reads.
#include "../support/case.h"

static u64 run(u32 trips, u64 only_for_cold_path) {
  u64 digest = 0, previous = 0, counted = 0;
  for (u32 i = 0; i < trips; i++) {
    if (i >= trips - trips / 8 && i % 1024 == 0)
      digest += previous * only_for_cold_path + counted;
    previous = digest;
    counted += i & 3;
    MIX(digest, i);
  }
  return digest;
}

int main(int argc, char **argv) {
  SHOW(run(3 * HOT, argc + 76));
  SHOW(run(100, argv != NULL));
  return 0;
}
