// Signalling NaNs, negative zero and denormals cross over bit for bit.
#include "../support/subject.h"

#define PUN(From, To, value) ((union { From from; To to; }){value}).to

u64 subject(u32 trips, u32 a, u32 b) {
  double x = PUN(u64, double, 0x7ff0000000000001 + a), y = -0.0, spare;
  float single = PUN(u32, float, 0x7f800001 + (b & 0xffff)), denormal = PUN(u32, float, 1 + (a & 0xff));
  u64 digest = 0;
  for (u32 i = 0; i < trips; i++) {
    spare = x, x = y, y = spare;
    MIX(digest, PUN(double, u64, x));
  }
  MIX(digest, PUN(float, u32, single));
  return MIX(digest, PUN(float, u32, denormal));
}
