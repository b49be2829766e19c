#include <stdio.h>
int phase;
__attribute__((noinline)) void show(const int *p) { printf("%d %d\n", *p, phase); }
int main(int argc, char **argv) {
  int status = argc;
  show(&status);
  phase = argc + 1;
  phase = argc + 2; // CHECK: phase == 2
  phase *= 10; // CHECK: phase == 3
  status = argc + 40; // CHECK: phase == 30; status == 1
  status = argc + 50; // CHECK: status == 41
  status++; // CHECK: status == 51
  show(&status); // CHECK: status == 52; phase == 30
}
