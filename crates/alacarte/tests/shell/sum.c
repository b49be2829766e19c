#include <stdio.h>
#include <stdlib.h>

long sum(int *values, int count, int a, int b) {
  long total = 0;
  int scale = a + b, spare = a * 2;
  for (int i = 0; i < count; i++)
    total += values[i] * (scale + 1);
  return total;
}

long triple(void) { return sum((int[]){1, 2, 3}, 3, 1, 1); }

static int calls;
__attribute__((constructor)) static void start(void) { calls = 100; }
int count(void) { return ++calls; }
int peek(void) { return calls; }

double mix(signed char a, float b, double c) { return a * b + c; }
void negate(double *values, int count) { while (count--) values[count] *= -1; }
int apply(int (*function)(void)) { return function(); }
int load(int *address) { return *address; }
void leave(int status) { exit(status); }
int outside(int);
int borrow(int x) { return outside(x) + 1; }
int main(int argc, char **argv) { return printf("%s %d\n", argv[1], !argv[argc]); }
