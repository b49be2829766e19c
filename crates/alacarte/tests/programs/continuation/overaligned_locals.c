// Locals aligned beyond the stack's own alignment, one of them large, keep their alignment and contents.
#include "../support/subject.h"

u64 subject(u32 trips, u32 a, u32 b) {
  _Alignas(256) u64 line[4] = {a, b};
  _Alignas(4096) unsigned char page[70000];
  volatile uintptr_t line_address = (uintptr_t)line, page_address = (uintptr_t)page;
  memset(page, b, sizeof page);
  for (u32 i = 0; i < trips; i++)
    MIX(line[i & 3], page[i * 4099 % sizeof page]++);
  assert(line_address == (uintptr_t)line && line_address % 256 == 0);
  assert(page_address == (uintptr_t)page && page_address % 4096 == 0);
  return line[0] ^ line[1] ^ line[2] ^ line[3];
}
