#include <stdio.h>
struct header { char kind, flags, hops, spare; int table[40]; } shared = {9, 9, 9, 9};
__attribute__((noinline)) void reset(struct header *h, int n) {
  int weights[20] = {3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, 3, 2, 3, 8, 4};
  const char *label = "reset";
  h->kind = 1;
  h->flags = 2; // CHECK: h->kind == 1; h->flags == 9; weights[5] == 9; label[1] == 'e'
  h->hops = 3; // CHECK: h->flags == 2; h->hops == 9
  h->spare = 4; // CHECK: h->hops == 3; h->spare == 9
  printf("%s %d\n", label, weights[n]);
}
int main(int argc, char **argv) {
  for (int round = 0; round < argc; round++)
    reset(&shared, argc);
}
