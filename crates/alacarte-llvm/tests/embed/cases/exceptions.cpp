// One exception is caught in the frame that was entered, and one passes through it.
struct Counted {
  long *count;
  ~Counted() { *count += 1000; }
};

__attribute__((noinline)) static long risky(long i) {
  if (i == 7)
    throw 'x';
  if (i % 3 == 2)
    throw i;
  return i * 2;
}

extern "C" void subject(long *total, long k) {
  Counted counted{total};
  for (long i = 0;; i++) {
    long both = i + k * k;
    try {
      *total += risky(i) + both;
    } catch (long thrown) {
      *total = *total * 2 + thrown * both;
    }
  }
}

extern "C" long drive(decltype(subject) *f) {
  long total = 0;
  try {
    f(&total, 3);
  } catch (char) {
    total = -total;
  }
  return total;
}
