// A function that asks for its frame and return addresses gets the same answers before and after a loop.
#include "../support/subject.h"

__attribute__((noinline)) u64 subject(u32 trips, u32 a, u32 b) {
  void *volatile frame = __builtin_frame_address(0), *volatile caller = __builtin_return_address(0);
  u64 digest = a;
  for (u32 i = 0; i < trips; i++)
    MIX(digest, i ^ b);
  assert(frame == __builtin_frame_address(0) && caller == __builtin_return_address(0));
  return digest;
}
