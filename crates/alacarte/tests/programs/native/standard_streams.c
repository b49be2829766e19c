// Standard input is the program's to read, and both outputs are its own, flushed without a last newline.
// stdin: first line
// stdin: second line
// stdin: 42
#include "../support/case.h"

int main(void) {
  u64 digest = 0;
  int count = 0;
  for (int letter; (letter = getchar()) != EOF; count++) {
    digest = churn(digest + letter, HOT / 25);
    putchar(letter);
  }
  assert(count == 26);
  fprintf(stderr, "read %d bytes\n", count);
  printf("%llx", (unsigned long long)digest);
  return 0;
}
