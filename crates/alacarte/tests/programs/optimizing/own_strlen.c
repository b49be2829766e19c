// The loop in a program's own strlen or memset must not become a call to it, under any name.
#include <stddef.h>

int printf(const char *, ...);

#ifndef HOT
#define HOT 8000000u
#endif

size_t strlen(const char *text) {
  size_t length = 0;
  while (text[length])
    length++;
  return length;
}

void *memset(void *start, int byte, size_t count) {
  for (size_t i = 0; i < count; i++)
    ((char *)start)[i] = byte;
  return start;
}

char text[2000];
char *volatile hidden = text;
size_t (*volatile measure)(const char *) = strlen;

int main(void) {
  size_t sum = 0;
  for (unsigned i = 0; i < HOT / 400; i++) {
    memset(hidden, 'a', 100 + i % 1000);
    sum += measure(hidden + (i & 7));
  }
  printf("%zu\n", sum);
}
