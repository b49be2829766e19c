// Labels live in variables, on the heap and across calls; they are compared, and jumped to by offset.
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  static const int offsets[] = {0, &&second - &&first};
  static void *from_first_call;
  if (!from_first_call)
    from_first_call = &&finish;
  void **threaded = malloc(2 * sizeof *threaded);
  threaded[0] = &&by_offset;
  threaded[1] = &&second;
  void *resume = a & 1 ? &&first : &&second;
  u64 digest = b;
  u32 i = 0;
  goto *resume;
first:
  MIX(digest, i);
  resume = threaded[i >> 1 & 1];
  goto *resume;
second:
  MIX(digest, resume == &&second);
  resume = &&by_offset;
  goto *(++i < trips ? resume : from_first_call);
by_offset:
  goto *(&&first + offsets[digest >> 40 & 1]);
finish:
  assert(from_first_call == &&finish && threaded[1] == &&second);
  free(threaded);
  return digest;
}
