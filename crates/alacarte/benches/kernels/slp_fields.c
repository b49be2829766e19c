// The statements on the eight fields should become two vector operations.
#include <stdio.h>
#define N 512
struct counters { unsigned reads, writes, hits, misses, opens, closes, seeks, errors; };
struct counters workers[N];

__attribute__((noinline)) void merge(struct counters *restrict into, const struct counters *restrict from) {
  into->reads += from->reads;
  into->writes += from->writes;
  into->hits += from->hits;
  into->misses += from->misses;
  into->opens += from->opens;
  into->closes += from->closes;
  into->seeks += from->seeks;
  into->errors += from->errors;
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    workers[i].hits = state >> 40;
  }
  for (int round = 0; round < 46000000; round++) {
    int at = round % (N / 2);
    merge(&workers[at], &workers[at + N / 2 / argc]);
    total += workers[(at + 99) % N].hits;
  }
  printf("%llu\n", total);
}
