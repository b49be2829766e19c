__attribute__((noinline)) int parse(const char **fields, int n) {
  int i = 0, len = 0;
  while (i < n) {
    const char *p = fields[i++]; len += *p;
  }
  return len;
}

int main(int argc, char **argv) {
  const char *f[] = {"a", "b", "c", "d", "e", "f", 0, "h", "i", "j"};
  return parse(f, argc + 9);
}
