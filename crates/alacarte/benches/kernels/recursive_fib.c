// One of the two recursive calls should become a loop, in a small frame.
#include <stdio.h>

__attribute__((noinline)) long fib(int n) {
  if (n < 2)
    return n;
  long previous = fib(n - 1);
  long before = fib(n - 2);
  return previous + before;
}

int main(int argc, char **argv) {
  unsigned long long total = 0;
  for (int round = 0; round < 1400; round++)
    total += fib(20 + argc + round % 4);
  printf("%llu\n", total);
}
