// Each iteration ends with a stackrestore, whose token may be from the frame that was left.
__attribute__((noinline)) static long scribble(long *cells, int count) {
  volatile long noise[64];
  for (int i = 0; i < 64; i++)
    noise[i] = -1;
  return cells[0] + cells[count - 1] + noise[count];
}

long subject(int n) {
  long total = 0;
  for (int size = 1; size <= n; size++) {
    long cells[size * 5];
    for (int i = 0; i < size * 5; i++)
      cells[i] = total + i * n;
    total += scribble(cells, size * 5);
    total += cells[size];
  }
  return total;
}

long drive(__typeof__(subject) *f) { return f(4); }
