// The program's own definitions win over those of libc and of the libraries that LLVM brings along.
#include "../support/subject.h"

u64 crc32(u64 value) { return MIX(value, 32); }
u64 compress(u64 value) { return value ^ value >> 29; }
u64 y1 = 17;
int rand(void) { return 4; }

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = a;
  for (u32 i = 0; i <= trips / 2; i++)
    digest = compress(crc32(digest + b)) + y1 + rand();
  return digest;
}
