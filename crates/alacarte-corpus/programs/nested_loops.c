/* A matrix product and a stencil inside a loop of rounds. It is all one call, so a transition
 * enters an inner loop, and the nest around it must still optimize well. */
#include "driver.h"
#include "rounds.h"

static void iterate(int rounds, int n, double *restrict a, double *restrict b, double *restrict c) {
  for (int round = 0; round < rounds; round++) {
    start_round();
    for (int i = 0; i < n; i++) {
      for (int j = 0; j < n; j++)
        c[i * n + j] = 0;
      for (int k = 0; k < n; k++)
        for (int j = 0; j < n; j++)
          c[i * n + j] += a[i * n + k] * b[k * n + j];
    }
    for (int i = 1; i < n - 1; i++)
      for (int j = 1; j < n - 1; j++) {
        int at = i * n + j;
        a[at] = 0.25 + (c[at - n] + c[at - 1] + c[at + 1] + c[at + n]) / (4 * n);
      }
  }
  finish_rounds();
}

int main(int argc, char **argv) {
  require(argc == 3, "usage: nested_loops ROUNDS SIZE");
  int n = atoi(argv[2]), cells = n * n;
  double *a = allocate(3 * cells * sizeof *a), *b = a + cells, *c = b + cells;
  uint64_t state = 1;
  for (int i = 0; i < 2 * cells; i++)
    a[i] = next_random(&state) % 1024 / 1024.0;
  iterate(atoi(argv[1]), n, a, b, c);

  double sum = 0;
  for (int i = 0; i < cells; i++)
    sum += a[i];
  printf("%.9f\n", sum);
  free(a);
  return 0;
}
