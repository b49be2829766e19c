// Extended, complex, half and quadruple floats cross over without losing their last bits.
#include <complex.h>

#define WEIGHT 16
#include "../support/subject.h"

static long double accumulate(u32 trips, long double sum, long double step) {
  for (u32 i = 0; i < trips; i++)
    sum += step / 3;
  return sum;
}

u64 subject(u32 trips, u32 a, u32 b) {
  long double extended = accumulate(trips, a, 1 + b * 0x1p-60L);
  double complex turn = 1;
  _Float16 half = 1;
  __float128 quad = b;
  for (u32 i = 0; i < trips; i++) {
    turn *= I;
    half = -half;
    quad += 0x1p-70;
    extended += 0x1p-30L;
  }
  u64 digest;
  memcpy(&digest, &extended, sizeof digest);
  MIX(digest, (int)(creal(turn) + 2 * cimag(turn) + 4 * half));
  return MIX(digest, (quad - b) * 0x1p70);
}
