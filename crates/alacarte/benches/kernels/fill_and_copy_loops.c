// The two loops should become memset and memcpy.
#include <stdint.h>
#include <stdio.h>
#define N 8192
uint8_t front[N], back[N];

__attribute__((noinline)) void fill(uint8_t *p, uint8_t value, int n) {
  uint8_t *end = p + n;
  while (p != end) {
    *p = value;
    p++;
  }
}

__attribute__((noinline)) void copy(uint8_t *restrict d, const uint8_t *restrict s, int n) {
  for (int i = 0; i < n; i++) {
    uint8_t byte = s[i];
    d[i] = byte;
  }
}

int main(int argc, char **argv) {
  unsigned long long total = 0;
  for (int round = 0; round < 460000; round++) {
    fill(back, round, N / argc - round % 64);
    copy(front, back, N / argc);
    total += front[round % N];
  }
  printf("%llu\n", total);
}
