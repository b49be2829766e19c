// Opt sinks a product and so keeps a loaded value past the unmapping of its page. A reload would fault.
// OPT-LABEL: define {{.*}}@consume
// OPT: [[LOADED:%[0-9]+]] = load i64
// OPT: munmap
// OPT: if.then:
// OPT: mul i64 [[LOADED]], 6
#include <sys/mman.h>

#include "../support/subject.h"

u64 consume(u64 *page, u32 trips) {
  u64 digest = 0, product = *page * 6;
  munmap(page, 4096);
  for (u32 i = 0; i < trips; i++)
    MIX(digest, i);
  if (trips > 1)
    digest += product;
  return digest;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 *page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  assert(page != MAP_FAILED);
  *page = (u64)a * b;
  return consume(page, trips);
}
