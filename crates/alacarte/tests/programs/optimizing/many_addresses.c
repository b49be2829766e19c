// A state has more addresses of globals than there are registers, and each could be computed again.
#include "../support/case.h"

#define EACH(DO) DO(0) DO(1) DO(2) DO(3) DO(4) DO(5) DO(6) DO(7) DO(8) DO(9) DO(10) DO(11) DO(12) DO(13) DO(14) DO(15) DO(16) DO(17) DO(18) DO(19)
#define DEFINE(n) unsigned cell##n = n;
#define POINT(n) unsigned *to##n = &cell##n;
#define ADD(n) *to##n += sum, sum = sum * 31 + *to##n;
EACH(DEFINE)

int main(void) {
  unsigned sum = 1;
  EACH(POINT)
  for (unsigned round = 0; round < HOT; round++) {
    EACH(ADD)
    if (round % (HOT / 4) == 0)
      printf("%u\n", sum);
  }
}
