// The inner loop should be vectorized, with the row addresses hoisted.
#include <stdio.h>
#define SIDE 64
#define N (SIDE * SIDE)
float left[N], right[N], product[N];

__attribute__((noinline)) void multiply(float *restrict c, const float *a, const float *b, int n) {
  for (int i = 0; i < n; i++) {
    for (int j = 0; j < n; j++)
      c[i * n + j] = 0;
    for (int k = 0; k < n; k++) {
      float scale = a[i * n + k];
      for (int j = 0; j < n; j++) {
        float term = scale * b[k * n + j];
        c[i * n + j] += term;
      }
    }
  }
}

int main(int argc, char **argv) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    left[i] = state >> 60;
    right[i] = state >> 56 & 15;
  }
  for (int round = 0; round < 2200; round++) {
    multiply(product, left, right, SIDE / argc);
    total += (int)product[round % N];
  }
  printf("%llu\n", total);
}
