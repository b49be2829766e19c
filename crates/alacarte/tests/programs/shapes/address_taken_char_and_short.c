// Narrow locals live in memory side by side. Copying one as a word would clobber its neighbours.
#include "../support/subject.h"

static void bump(signed char *byte, short *half, unsigned char *flag) {
  *byte = (signed char)(*byte + 37);
  *half = (short)(*half - 12345);
  *flag ^= 0x81;
}

u64 subject(u32 trips, u32 a, u32 b) {
  signed char before = -1, byte = (signed char)a, after = -2;
  short half = (short)b;
  unsigned char flag = 1;
  signed char *neighbours[] = {&before, &after};
  u64 digest = 0;
  for (u32 i = 0; i < trips; i++) {
    bump(&byte, &half, &flag);
    MIX(digest, byte + half + flag);
  }
  assert(*neighbours[0] == -1 && *neighbours[1] == -2);
  return digest;
}
