// The early returns of dead_zone should become selects.
#include <stdio.h>
#define N 65536
int samples[N];

static inline int dead_zone(int value, int width) {
  if (value > width)
    return value - width;
  if (value < -width)
    return value + width;
  return 0;
}

__attribute__((noinline)) long filter(const int *p, int width, int n) {
  long sum = 0;
  for (int i = 0; i < n; i++) {
    int kept = dead_zone(p[i], width);
    sum += kept;
  }
  return sum;
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    samples[i] = (int)(state >> 56) - 128;
  }
  for (int round = 0; round < 2600; round++)
    total += filter(samples, 30 + round % 16, N / argc);
  printf("%llu\n", total);
}
