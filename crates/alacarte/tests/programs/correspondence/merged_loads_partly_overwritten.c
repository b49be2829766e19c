// Two loads become one, and then a store of another size, through another pointer, changes one byte.
// OPT-LABEL: define {{.*}}@step
// OPT: load i64
// OPT-NOT: load i64
// OPT: ret i64
#include "../support/subject.h"

u64 step(u64 *word, unsigned char *byte, u64 digest) {
  MIX(digest, *word);
  digest += digest >> 7;
  u64 scaled = *word * 6;
  *byte = digest >> 20;
  if (digest & 64)
    MIX(digest, scaled);
  return digest;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 word = a, digest = b;
  for (u32 i = 0; i < (trips + 1) / 2; i++)
    digest = step(&word, (unsigned char *)&word + (i & 7), digest);
  return digest;
}
