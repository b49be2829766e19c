void consume(int);

int study(int a, int b, int *cell) {
  int product = a * b;
  int old = *cell;
  int limit = 7;
  if (a > b) {
    consume(b);
    return a;
  }
  return product + limit;
}

int untouched(int a) { return a + 1; }
