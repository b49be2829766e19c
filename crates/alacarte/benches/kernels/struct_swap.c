// The swap should use wide loads and stores, with no copy on the stack.
#include <stdio.h>
#define N 1024
struct record { int id, age, rank, group; double weight, height; };
struct record records[N];

static inline void swap(struct record *a, struct record *b) {
  struct record saved = *a;
  *a = *b;
  *b = saved;
}

__attribute__((noinline)) void reverse(struct record *p, int n) {
  for (int i = 0; i < n / 2; i++) {
    int mirror = n - 1 - i;
    swap(&p[i], &p[mirror]);
  }
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    records[i].id = state >> 40;
  }
  for (int round = 0; round < 120000; round++) {
    reverse(records, N / argc - round % 3);
    total += records[round % N].id;
  }
  printf("%llu\n", total);
}
