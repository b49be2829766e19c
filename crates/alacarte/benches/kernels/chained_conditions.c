// The four comparisons should be combined without branches.
#include <stdio.h>
#define N 65536
int xs[N], ys[N];

static inline int inside(int x, int y, int low, int high) {
  return x >= low &&
         x < high &&
         y >= low &&
         y < high;
}

__attribute__((noinline)) int hits(int low, int high, int n) {
  int count = 0;
  for (int i = 0; i < n; i++) {
    int x = xs[i];
    int y = ys[i];
    count += inside(x, y, low, high);
  }
  return count;
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    xs[i] = state >> 56;
    ys[i] = state >> 48 & 255;
  }
  for (int round = 0; round < 5800; round++)
    total += hits(60 + round % 16, 200, N / argc);
  printf("%llu\n", total);
}
