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

unsigned long little_endian(const unsigned char *p) {
  unsigned long word = p[0];
  word |= (unsigned long)p[1] << 8;
  word |= (unsigned long)p[2] << 16;
  word |= (unsigned long)p[3] << 24;
  word |= (unsigned long)p[4] << 32;
  word |= (unsigned long)p[5] << 40;
  word |= (unsigned long)p[6] << 48;
  word |= (unsigned long)p[7] << 56;
  return word;
}

unsigned big_endian(const unsigned char *p) {
  unsigned word = p[0];
  word = word << 8 | p[1];
  word = word << 8 | p[2];
  word = word << 8 | p[3];
  return word;
}

void scatter(unsigned char *p, unsigned word) {
  p[0] = word;
  p[1] = word >> 8;
  p[2] = word >> 16;
  p[3] = word >> 24;
}

void clamp(int *restrict to, const int *from, int count) {
  for (int i = 0; i < count; i++) {
    int cell = from[i];
    if (cell < 100)
      cell = 100;
    else if (cell > 200)
      cell = 200;
    to[i] = cell;
  }
}

void unswitched(unsigned *restrict to, const unsigned *from, int count, int shift) {
  for (int i = 0; i < count; i++) {
    unsigned cell = from[i];
    if (shift >= 32)
      return;
    to[i] += cell >> shift;
  }
}

__attribute__((target("popcnt"))) int ones(unsigned long word) {
  int count = 0;
  while (word) {
    word &= word - 1;
    count++;
  }
  return count;
}

unsigned digits(unsigned long value) {
  if (value == 0)
    return 0;
  unsigned rest = digits(value / 16);
  return value % 16 + rest;
}

__attribute__((noinline)) static unsigned mixed(unsigned seed) {
  unsigned product = seed * 2654435761u;
  return product ^ product >> 15;
}

unsigned hoisted(const unsigned *cells, int count, unsigned seed) {
  unsigned sum = 0;
  for (int i = 0; i < count; i++)
    sum += cells[i] ^ mixed(seed);
  return sum;
}
