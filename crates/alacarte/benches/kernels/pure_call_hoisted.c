// norm should be inferred to be pure, and called once before the loop.
#include <stdio.h>
#define N 4096
unsigned samples[N];

__attribute__((noinline)) unsigned norm(unsigned seed) {
  unsigned mixed = seed * 2654435761u;
  mixed ^= mixed >> 15;
  unsigned reduced = mixed % 1021;
  return reduced + 1;
}

__attribute__((noinline)) unsigned score(const unsigned *p, int n, unsigned seed) {
  unsigned sum = 0;
  for (int i = 0; i < n; i++) {
    unsigned mask = norm(seed);
    sum += p[i] ^ mask;
  }
  return sum;
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    samples[i] = state >> 40;
  }
  for (int round = 0; round < 200000; round++)
    total += score(samples, N / argc, round);
  printf("%llu\n", total);
}
