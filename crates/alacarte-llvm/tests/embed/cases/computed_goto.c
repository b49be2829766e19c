// The labels are stored in data, and the function has a calling convention of its own.
__attribute__((preserve_most)) long subject(const char *code, long k) {
  static void *const table[] = {&&add, &&scale, &&stop};
  long total = 0;
  goto *table[*code++];
add:
  total += k * k;
  goto *table[*code++];
scale:
  total *= k + 1;
  goto *table[*code++];
stop:
  return total;
}

long drive(__typeof__(subject) *f) { return f("\0\1\0\0\1\1\0\2", 3); }
