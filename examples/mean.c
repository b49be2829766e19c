#include <stdio.h>
void report(int width, int height) {
  int area = width * height, sum = 0, i;
  for (i = 0; i < area; i++)
    sum += i;
  printf("mean: %.1f\n", (double)sum / area);
  fflush(stdout);
  puts("done");
}

int main(int argc, char **argv) {
  report(10 * argc, 5);
  return 0;
}
