// The loop of count_bits should become a population count.
#include <stdint.h>
#include <stdio.h>
#define N 4096
uint64_t words[N];

__attribute__((target("popcnt"))) static inline int count_bits(uint64_t word) {
  int count = 0;
  while (word) {
    word &= word - 1;
    count++;
  }
  return count;
}

__attribute__((noinline, target("popcnt"))) long weight(const uint64_t *p, int n) {
  long sum = 0;
  for (int i = 0; i < n; i++)
    sum += count_bits(p[i]);
  return sum;
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    words[i] = state;
  }
  for (int round = 0; round < 89000; round++) {
    words[round % N]++;
    total += weight(words, N / argc);
  }
  printf("%llu\n", total);
}
