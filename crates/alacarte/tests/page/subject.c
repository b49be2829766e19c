int next(void);
void use(int);

int scale(int *values, int count, int a, int b) {
  int total = 0;
  for (int i = 0; i < count; i++)
    total += values[i] * (a + b);
  return total;
}

int forget(int x) {
  int drawn = next();
  int doubled = drawn * 2;
  use(x);
  use(x + 1);
  return x + (doubled - doubled);
}

int identity(int x) { return x; }
