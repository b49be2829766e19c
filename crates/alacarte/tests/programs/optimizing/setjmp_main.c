// After setjmp the frame cannot move, so the function is optimized before its first call.
#include <setjmp.h>

#include "../support/case.h"

static jmp_buf on_error;
static int data[400];

int main(void) {
  if (setjmp(on_error)) {
    SHOW(churn(data[7], HOT));
    return 0;
  }
  u32 sum = 0;
  for (u32 round = 0; round < HOT / 400; round++)
    for (u32 i = 0; i < 400; i++)
      sum += data[i] += i ^ round;
  SHOW(sum);
  static u64 (*volatile not_inlined)(u64, u32) = churn;
  SHOW(not_inlined(0, HOT));
  longjmp(on_error, 1);
}
