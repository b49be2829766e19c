// Opt makes only the loop's last store. Before the first one there is no pending value to write.
// OPT-LABEL: define {{.*}}@search
// OPT: do.body:
// OPT-NOT: store
// OPT: do.end:
// OPT: store i64
#include "../support/subject.h"

u64 search(u64 *latest, u32 trips, u64 digest) {
  u32 i = 0;
  digest += *latest;
  do {
    MIX(digest, i);
    *latest = digest >> 3;
    digest += 5;
  } while (++i < trips);
  return digest;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 latest = a;
  u64 digest = search(&latest, trips, b);
  return digest ^ latest;
}
