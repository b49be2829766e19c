#include <stdio.h>

static int stop;

static long wait_for_stop(void) {
  long spins = 0;
  while (!stop)
    spins++;
  return spins;
}

int main(void) {
  int answer = 1;
  puts("spinning");
  fflush(stdout);
  wait_for_stop();
  printf("answer = %d\n", answer);
}
