// A moved frame picks among handlers by type, rethrows, and runs hot loops while an exception is live.
#include "../support/subject.h"

struct Problem {
  u64 detail;
  Problem(u64 detail) : detail(detail) {}
  virtual ~Problem() = default;
};
struct Worse : Problem {
  using Problem::Problem;
};

static u64 risky(u32 i, u64 digest) {
  switch (i % 8192) {
  case 1: throw Problem(digest);
  case 3: throw Worse(digest);
  case 5: throw 2.5;
  }
  return digest + 1;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = a;
  for (u32 i = 0; i < trips; i++) {
    try {
      try {
        digest = risky(i, MIX(digest, a * b));
      } catch (Worse &worse) {
        for (u32 j = 0; j <= trips / 2000; j++)
          MIX(worse.detail, j);
        throw;
      }
    } catch (const Problem &problem) {
      digest = problem.detail * 3;
    } catch (...) {
      digest = ~digest;
    }
  }
  return digest;
}
