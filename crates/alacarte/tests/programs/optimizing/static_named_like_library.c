// A static function is not the library's one of the same name, which LLVM would fold or call.
// stock: differs
int printf(const char *, ...);

#ifndef HOT
#define HOT 8000000u
#endif

__attribute__((noinline)) static double cbrt(double x) { return x + 1; }
__attribute__((noinline)) static int puts(const char *text) { return *text; }

int main(void) {
  double sum = 0;
  for (unsigned i = 0; i < HOT; i++)
    sum += cbrt(27) + puts("a");
  printf("not by the static puts\n");
  printf("%f\n", sum);
}
