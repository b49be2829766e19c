// The store through the pointer should sink out of a vector loop.
#include <stdio.h>
#define N 4096
int amounts[N];
long balance;

__attribute__((noinline)) void add_up(long *result, const int *p, int n) {
  *result = 0;
  for (int i = 0; i < n; i++) {
    int doubled = p[i] * 2;
    *result += doubled;
  }
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    amounts[i] = state >> 48;
  }
  for (int round = 0; round < 97000; round++) {
    amounts[round % N]++;
    add_up(&balance, amounts, N / argc);
    total += balance;
  }
  printf("%llu\n", total);
}
