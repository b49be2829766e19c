// Under ms_abi a va_list is one pointer, and a continuation must not write a larger one over it.
#include "../support/case.h"

__attribute__((ms_abi, noinline)) u64 sum(u32 trips, ...) {
  struct {
    __builtin_ms_va_list list;
    volatile long after[2];
  } locals;
  locals.after[0] = 11;
  locals.after[1] = 22;
  u64 digest = 1;
  for (u32 i = 0; i < trips; i++)
    MIX(digest, i);
  __builtin_ms_va_start(locals.list, trips);
  digest += __builtin_va_arg(locals.list, int);
  printf("%ld %ld\n", locals.after[0], locals.after[1]);
  return digest;
}

int main(void) { SHOW(sum(HOT, 5)); }
