// A computed goto first reaches one of its labels after the interpreter has been optimized without it.
#include "../support/case.h"

int main(void) {
  static void *const handlers[] = {&&mix, &&count, &&rare, &&halt};
  unsigned char code[] = {0, 0, 0, 1}, *next = code;
  u64 digest = 0;
  u32 laps = 0;
mix:
  MIX(digest, laps);
  goto *handlers[*next++];
rare:
  digest = ~digest + laps;
  goto *handlers[*next++];
count:
  laps++;
  code[1] = 2 * (laps > HOT - 1000);
  code[2] = 3 * (laps == HOT);
  next = code;
  goto *handlers[*next++];
halt:
  SHOW(digest);
  return 0;
}
