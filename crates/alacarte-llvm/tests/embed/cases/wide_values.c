// Values of every size cross, and the result comes back on the x87 stack or in a vector register.
typedef int lanes __attribute__((vector_size(16)));

long double subject(signed char small, int n) {
  __int128 wide = 1;
  lanes vector = {1, 2, 3, 4};
  long double real = 0.25L;
  for (int i = 0; i < n; i++) {
    wide = wide * 1000003 + small * small;
    vector += vector * (i + small);
    real = real * 1.5L + vector[2];
  }
  return real + (long)(wide >> 64) + vector[0];
}

long drive(__typeof__(subject) *f) { return (long)(f(-5, 5) * 64); }
