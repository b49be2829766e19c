// LICM computes a value once at each of two exits, where base computed it on every iteration.
// OPT-LABEL: define {{.*}}subject
// OPT-COUNT-2: .le{{[0-9]*}} = mul i64 {{.*}}, 12345
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = b, last;
  u32 i = 0;
  do {
    last = digest * 12345;
    MIX(digest, i);
    if (i == a)
      return last + 1;
  } while (++i < trips);
  return last ^ digest;
}
