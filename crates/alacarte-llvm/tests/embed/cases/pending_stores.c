// LICM keeps the sum in a register, and EarlyCSE drops the store that is overwritten.
void subject(long *restrict sum, long *restrict last, const long *restrict step, long n) {
  *last = 1;
  *last = n;
  do {
    *sum += *step * n;
  } while (--n);
  *last += *sum;
}

long drive(__typeof__(subject) *f) {
  long sum = 5, last = 0, step = 3;
  f(&sum, &last, &step, 6);
  return sum * 1000 + last;
}
