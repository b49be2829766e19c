// The library of loading.c.
static int scale(int value) {
  int scaled = value * 3;
  return scaled;
}

static int offset;

__attribute__((constructor)) static void begin(void) {
  offset = scale(2);
}

int apply(int (*callback)(int), int value) {
  int first = callback(value);
  return scale(first) + offset;
}
