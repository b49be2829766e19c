#include <stdio.h>
__attribute__((noinline)) void calibrate(signed char offset, short altitude, float gain) {
  signed char trimmed = offset / 2;
  short depth = altitude * 3;
  unsigned char raw = offset;
  float scaled = gain * trimmed;
  printf("%d %d %f\n", depth, raw, scaled); // CHECK: offset == -100; trimmed == -50; depth == -3600; raw == 156
  puts("measured"); // CHECK: offset == -100; altitude == -1200; gain == 0.25; scaled == -12.5
  puts("done"); // CHECK: trimmed == -50; depth == -3600; raw == 156; scaled == -12.5
}
int main(int argc, char **argv) {
  calibrate(-100 * argc, -1200 * argc, 0.25f * argc);
}
