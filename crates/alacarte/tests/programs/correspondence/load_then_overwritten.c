// Base keeps only a product of the load; opt sinks the product and keeps the load, whose cell has changed.
// OPT-LABEL: define {{.*}}subject
// OPT: [[OLD:%[0-9]+]] = load i64, ptr @cell
// OPT: if.then:
// OPT: mul i64 [[OLD]], 10
#include "../support/subject.h"

u64 cell;

static void overwrite(u64 *through, u64 value) { *through = value; }

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = a;
  for (u32 i = 0; i < trips; i++) {
    u64 product = cell * 10;
    overwrite(&cell, digest + b);
    MIX(digest, i);
    if (i & 1)
      MIX(digest, product);
  }
  return digest;
}
