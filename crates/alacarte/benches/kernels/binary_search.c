// The step of the search should become a conditional move.
#include <stdint.h>
#include <stdio.h>
#define N 4096
uint32_t keys[N];

__attribute__((noinline)) int find(const uint32_t *sorted, int n, uint32_t key) {
  int first = 0;
  while (n > 1) {
    int half = n / 2;
    int middle = first + half;
    if (__builtin_unpredictable(sorted[middle] <= key))
      first = middle;
    n -= half;
  }
  return first;
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    keys[i] = i * 256 + (state >> 56);
  }
  for (int round = 0; round < 9700000; round++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    total += find(keys, N / argc, state >> 44);
  }
  printf("%llu\n", total);
}
