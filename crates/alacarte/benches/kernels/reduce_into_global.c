// The globals should stay in registers during a vector loop.
#include <stdio.h>
#define N 4096
unsigned samples[N], sum, parity;

__attribute__((noinline)) void tally(int n) {
  for (int i = 0; i < n; i++) {
    unsigned sample = samples[i];
    sum += sample;
    parity ^= sample;
  }
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    samples[i] = state >> 40;
  }
  for (int round = 0; round < 420000; round++) {
    tally(N / argc);
    total += sum ^ parity;
  }
  printf("%llu\n", total);
}
