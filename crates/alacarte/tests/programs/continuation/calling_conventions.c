// Functions with other conventions and with results in several registers are entered and left rightly.
#include "../support/subject.h"

struct mixed {
  double real;
  u64 whole;
};

#define DEFINE(convention, name)                                                                   \
  __attribute__((convention)) static u64 name(u32 trips, u64 p, double q, u64 r, u64 s, u64 t,     \
                                              u64 u, u64 v) {                                      \
    for (u32 i = 0; i < trips; i++)                                                                \
      MIX(p, r + i);                                                                               \
    return p + (u64)q + s * 3 + t * 5 + u * 7 + v * 11;                                            \
  }
DEFINE(preserve_most, saves_most)
DEFINE(preserve_none, saves_none)
DEFINE(ms_abi, windows)

static struct mixed in_two_registers(u32 trips, u64 whole) {
  double real = 0;
  for (u32 i = 0; i < trips; i++, real += 0.5)
    MIX(whole, i);
  return (struct mixed){real, whole};
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = saves_most(trips / 2, a, 1.0, b, 2, 3, 4, 5);
  digest += saves_none(trips / 2, digest, 2.0, a, b, 6, 7, 8);
  digest += windows(trips / 2, digest, 3.0, b, 9, a, 10, 11);
  struct mixed both = in_two_registers(trips / 2, digest);
  return both.whole + (u64)both.real + a + b;
}
