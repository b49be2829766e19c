// The switch should become a load from a table.
#include <stdint.h>
#include <stdio.h>
#define N 65536
uint8_t kinds[N];

static inline int price(int kind) {
  switch (kind) {
  case 0:
    return 17;
  case 1:
    return 4;
  case 2:
  case 5:
    return 90;
  case 3:
    return 33;
  case 4:
    return 61;
  default:
    return 2;
  }
}

__attribute__((noinline)) int bill(const uint8_t *p, int n) {
  int sum = 0;
  for (int i = 0; i < n; i++)
    sum += price(p[i] & 7);
  return sum;
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    kinds[i] = (state >> 40) % 6;
  }
  for (int round = 0; round < 2800; round++) {
    kinds[round % N] = round % 6;
    total += bill(kinds, N / argc);
  }
  printf("%llu\n", total);
}
