// -O2 replaces a local table by the constant that it is copied from, but base copies it again.
#include "../support/case.h"

int main(int count, char **words) {
  u64 digest = 0;
  for (u32 round = 0; round < 40; round++) {
    u32 table[12] = {3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8};
    printf("%u\n", table[round % 12]);
    MIX(digest, table[(digest + count) % 12]);
  }
  SHOW(digest);
}
