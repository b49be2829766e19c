// The landing point may be three loops deep, where the enclosing iterations are peeled.
long subject(long n, long k) {
  long total = 0;
  for (long i = 0; i < n; i++) {
    for (long j = 0; j < i + 2; j++)
      for (int l = 0; l < 3; l++)
        total = total * 3 % 1009 + (k * k + i) * j + l;
    total ^= n * k;
  }
  return total;
}

long drive(__typeof__(subject) *f) { return f(4, 7); }
