// Several types are told apart after a cleanup, and one exception passes on with no handler here.
struct Counted {
  long *count;
  __attribute__((always_inline)) ~Counted() { *count = *count * 3 + 1; }
};

__attribute__((noinline)) static void raise(long i) {
  if (i == 6)
    throw 1.0;
  if (i % 3 == 0)
    throw 'x';
  if (i % 3 == 1)
    throw i;
  throw true;
}

extern "C" void subject(long *total, long k) {
  for (long i = 0;; i++) {
    try {
      Counted counted{total};
      raise(i);
    } catch (char) {
      *total += k;
    } catch (long) {
      *total += 2 * k;
    } catch (bool) {
      *total += 3 * k;
    }
  }
}

extern "C" long drive(decltype(subject) *f) {
  long total = 0;
  try {
    f(&total, 100);
  } catch (double) {
    total = -total;
  }
  return total;
}
