// Opt loads only where the value is used. Going down before that must load it, but never through null.
// OPT-LABEL: define {{.*}}@visit
// OPT-NOT: load i64
// OPT: if.then{{[0-9]+}}:
// OPT: load i64
#include "../support/subject.h"

u64 visit(u64 *cell, u32 i, u64 digest) {
  if (cell) {
    u64 early = *cell;
    MIX(digest, i);
    if (i & 2) {
      *cell = digest;
      digest += early;
    }
  }
  return digest + 1;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 cell = a, digest = b;
  for (u32 i = 0; i < trips; i++)
    digest = visit(i & 1 ? NULL : &cell, i, digest);
  return digest ^ cell;
}
