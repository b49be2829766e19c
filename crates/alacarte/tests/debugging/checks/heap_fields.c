#include <stdio.h>
#include <stdlib.h>
struct stats { long sum; int count, last; };
__attribute__((noinline)) void collect(struct stats *s, int n) {
  for (int i = 1; i <= n; i++) {
    s->sum += i * i;
    s->count++; // CHECK: i == 1; s->sum == 1; s->count == 0
    if (i % 4 == 0) // CHECK: s->count == 1
      s->last = i; // CHECK: i == 4; s->sum == 30; s->count == 4; s->last == 0
  }
}
int main(int argc, char **argv) {
  struct stats *all = calloc(1, sizeof *all);
  if (!all)
    return 1;
  collect(all, argc + 8);
  printf("%ld\n", all->sum); // CHECK: all->sum == 285; all->count == 9; all->last == 8
  free(all);
}
