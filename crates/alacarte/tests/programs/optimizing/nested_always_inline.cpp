// Bodies that are read late get their always_inline callees at any depth, and an address stays the library's.
#include "../support/case.h"
#include <cstdlib>
#include <string>

#define INLINE static inline __attribute__((always_inline))

INLINE char *scratch(unsigned size) { return static_cast<char *>(__builtin_frame_address(0)) - size; }
INLINE char *through(unsigned size) { return scratch(size + 1) + 1; }

INLINE unsigned odd(unsigned n);
INLINE unsigned even(unsigned n) { return n ? odd(n - 1) : 1; }
INLINE unsigned odd(unsigned n) { return n ? even(n - 1) : 0; }

static bool is_own_frame() { return through(0) == __builtin_frame_address(0); }

int main() {
  int (*volatile parse)(const char *) = atoi;
  std::string text;
  for (unsigned i = 0; i < 40; i++)
    text += static_cast<char>('0' + even(i));
  SHOW(is_own_frame());
  SHOW(parse == &atoi);
  SHOW(parse(text.substr(0, 6).c_str()) + atoi("7"));
  SHOW(churn(0, HOT));
}
