// The C library uses the program's malloc, and the compiler does not.
#include "../support/case.h"

static _Alignas(16) char arena[1 << 20];
static size_t used;

void *malloc(size_t size) {
  size_t *header = (size_t *)(arena + used);
  used += (size + 31) & ~15ul;
  *header = size;
  return header + 2;
}

void free(void *block) { assert(!block || ((char *)block >= arena && (char *)block < arena + sizeof arena)); }

void *calloc(size_t count, size_t size) { return memset(malloc(count * size), 0, count * size); }

void *realloc(void *old, size_t size) {
  size_t kept = old ? ((size_t *)old)[-2] : 0;
  return memcpy(malloc(size), old ? old : "", kept < size ? kept : size);
}

int main(int argc, char **argv) {
  char *volatile copy = strdup(argc ? "copied" : "");
  puts(copy);
  free(copy);
  size_t before = used;
  u64 digest = churn(0, HOT);
  SHOW(digest + used - before);
}
