// The memory of a load is unmapped through another pointer, which restrict does not forbid.
#include <sys/mman.h>

#include "../support/case.h"

__attribute__((noinline)) u32 work(const u32 *restrict header, void *region, u32 trips) {
  u32 first = *header, hash = 0;
  munmap(region, 4096);
  for (u32 i = 0; i < trips; i++)
    hash = hash * 31 + first * 3;
  return hash;
}

int main(void) {
  u32 *page = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  *page = 7;
  SHOW(work(page, page, HOT));
}
