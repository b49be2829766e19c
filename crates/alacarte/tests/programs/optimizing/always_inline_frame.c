// An always_inline function has its caller's frame, in base code too.
// safepoints: none
#include "../support/case.h"

static inline __attribute__((always_inline)) void *frame(void) { return __builtin_frame_address(0); }

int main(void) {
  SHOW(frame() == __builtin_frame_address(0));
  SHOW(churn(0, HOT));
}
