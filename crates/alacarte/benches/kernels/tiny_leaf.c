// cell_index should be a few instructions with no stack frame.
#include <stdio.h>

__attribute__((noinline)) int cell_index(int x, int y, int width) {
  int column = x >> 3;
  int row = y >> 3;
  int start = row * width;
  int index = start + column;
  return index;
}

int main(int argc, char **argv) {
  unsigned long long total = 0;
  for (int round = 0; round < 63000000; round++) {
    int x = round & 1023;
    int y = round >> 10;
    total += cell_index(x, y, argc + 127);
  }
  printf("%llu\n", total);
}
