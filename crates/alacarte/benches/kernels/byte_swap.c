// The masks and shifts of swap64 should become one bswap.
#include <stdint.h>
#include <stdio.h>
#define N 4096
uint64_t words[N];

static inline uint64_t swap64(uint64_t x) {
  uint64_t even = x & 0x00ff00ff00ff00ff;
  uint64_t odd = x >> 8 & 0x00ff00ff00ff00ff;
  uint64_t pairs = even << 8 | odd;
  uint64_t low = pairs & 0x0000ffff0000ffff;
  uint64_t high = pairs >> 16 & 0x0000ffff0000ffff;
  uint64_t quads = low << 16 | high;
  return quads << 32 | quads >> 32;
}

__attribute__((noinline)) uint64_t digest(const uint64_t *p, int n) {
  uint64_t hash = 0;
  for (int i = 0; i < n; i++)
    hash = hash * 3 + swap64(p[i]);
  return hash;
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    words[i] = state;
  }
  for (int round = 0; round < 53000; round++) {
    words[round % N]++;
    total += digest(words, N / argc);
  }
  printf("%llu\n", total);
}
