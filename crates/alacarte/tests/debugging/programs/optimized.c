// What markers must not keep LLVM from doing.

void scale(int *restrict to, const int *from, int count) {
  for (int i = 0; i < count; i++) {
    int cell = from[i];
    to[i] = cell + 7;
  }
}

void clear(char *bytes, long count) {
  for (long i = 0; i < count; i++)
    bytes[i] = 0;
}

int triangle(int count) {
  int sum = 0;
  for (int i = 0; i < count; i++)
    sum += i;
  return sum;
}

int larger(int a, int b) {
  int result;
  if (a > b) {
    result = a;
  } else {
    result = b;
  }
  return result;
}

void odd(long n);

void even(long n) {
  if (n)
    odd(n - 1);
}

static void increment(int *cell) { ++*cell; }

int promoted(int value) {
  increment(&value);
  return value;
}

int weight(int kind) {
  switch (kind) {
  case 0:
    return 17;
  case 1:
    return 4;
  case 2:
    return 93;
  case 3:
    return 8;
  default:
    return 0;
  }
}
