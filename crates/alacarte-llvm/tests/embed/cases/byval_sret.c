// Both structures are memory of the caller's, and the pointer into the local one is taken early.
struct big {
  long cells[5];
  char tag;
};

struct big subject(struct big given, short scale) {
  struct big local = given, result = {0};
  char *tag = &local.tag;
  for (int i = 0; i < 5; i++) {
    given.cells[i] += local.cells[4 - i] * (scale + 1);
    result.cells[i] = given.cells[i] + given.cells[0];
  }
  *tag += 2;
  result.tag = local.tag;
  return result;
}

long drive(__typeof__(subject) *f) {
  struct big given = {{1, 2, 3, 4, 5}, 7}, got = f(given, -3);
  return got.cells[0] + got.cells[2] * 100 + got.cells[4] * 10000 + got.tag * 7 + given.cells[1];
}
