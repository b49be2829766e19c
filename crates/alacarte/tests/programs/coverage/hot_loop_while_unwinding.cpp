// The hot loop is in a cleanup, between a landing pad and its resume, with the exception still in flight.
#include <exception>

#include "../support/subject.h"

struct Finisher {
  u64 &digest;
  u32 trips;
  __attribute__((always_inline)) ~Finisher() {
    for (u32 i = 0; i < trips; i++)
      MIX(digest, i);
    digest += std::uncaught_exceptions();
  }
};

static void work(u64 &digest, u32 trips, u32 code) {
  Finisher finisher{digest, trips};
  if (code & 1)
    throw code;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = a;
  try {
    work(digest, trips, b);
  } catch (u32 code) {
    MIX(digest, code);
  }
  return digest;
}
