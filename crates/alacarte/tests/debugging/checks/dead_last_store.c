#include <stdio.h>
__attribute__((noinline)) void show(const int *p) { printf("%d %d %d\n", p[0], p[1], p[2]); }
__attribute__((noinline)) int unlock(int seed) {
  int pin[3] = {seed, seed + 1, seed + 2};
  show(pin);
  int check = pin[0] + pin[2];
  pin[0] = 0; // CHECK: pin[0] == 7; check == 16
  pin[1] = -seed; // CHECK: pin[0] == 0; pin[1] == 8
  pin[2] = check;
  return check; // CHECK: pin[0] == 0; pin[1] == -7; pin[2] == 16
}
int main(int argc, char **argv) { return unlock(argc + 6) != 16; }
