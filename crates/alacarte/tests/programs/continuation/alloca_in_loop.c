// Memory from alloca lasts until the function returns, whichever version was running when it was taken.
#include <alloca.h>

#include "../support/subject.h"

struct link {
  struct link *previous;
  u64 value;
};

u64 subject(u32 trips, u32 a, u32 b) {
  struct link *chain = NULL;
  u64 digest = a;
  for (u32 i = 0; i < trips; i++) {
    MIX(digest, i);
    if (i < 8 || i % 4096 == 0) {
      struct link *link = i & 1 ? alloca(sizeof *link) : alloca(sizeof *link + b % 64);
      *link = (struct link){chain, digest};
      chain = link;
      digest = churn(digest, 2);
    }
  }
  for (; chain; chain = chain->previous)
    MIX(digest, chain->value);
  return digest;
}
