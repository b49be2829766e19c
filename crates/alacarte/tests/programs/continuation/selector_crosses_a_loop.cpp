// A cleanup loops while the selector is live, so the frame goes up between the pad and the choice
// of a handler. Two handlers name the same type, so the passes merge its number and hoist it.
#include "../support/case.h"

struct A {};
struct B {};
struct C {};
static u64 digest;

struct Slow {
  u32 trips;
  __attribute__((always_inline)) ~Slow() {
    for (u32 i = 0; i < trips; i++)
      MIX(digest, i);
  }
};

__attribute__((noinline)) void raise(u32 kind) {
  if (kind == 0)
    throw A();
  if (kind == 1)
    throw B();
  if (kind == 2)
    throw C();
  throw 7;
}

int main() {
  for (u32 round = 0; round < 12; round++) {
    try {
      try {
        Slow slow{round == 1 ? HOT : 3};
        raise((round + 1) % 4);
      } catch (B &) {
        printf("B ");
        raise(round % 3);
      } catch (C &) {
        printf("inner C ");
      }
    } catch (A &) {
      printf("A ");
    } catch (C &) {
      printf("outer C ");
    } catch (...) {
      printf("other ");
    }
  }
  SHOW(digest);
}
