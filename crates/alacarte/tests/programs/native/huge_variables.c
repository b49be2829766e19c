// Variables of more than 2 GiB lie beyond the reach of 32-bit addresses.
// flags: -mcmodel=medium
#include "../support/case.h"

static char first[3ul << 29], second[3ul << 29];
static u64 small;

int main(void) {
  for (u32 i = 0; i < HOT; i++)
    small += first[i & 255]++ + second[sizeof second - 1 - (i & 127)]--;
  SHOW(small);
}
