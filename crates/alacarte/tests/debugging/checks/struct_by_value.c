#include <stdio.h>
struct point { int x, y; };
struct route { long from, to, stops; double fare; };
__attribute__((noinline)) struct point shift(struct point p, int by) {
  p.x += by; // CHECK: p.x == 1; p.y == 2; by == 10
  return p; // CHECK: p.x == 11; p.y == 2
}
__attribute__((noinline)) struct route extend(struct route r, struct point via) {
  struct route longer = r; // CHECK: r.from == 1; r.to == 5; r.fare == 2.5; via.x == 11
  longer.to += via.x;
  r.stops += via.y;
  longer.stops = r.stops; // CHECK: longer.to == 16; longer.stops == 3; r.stops == 5
  return longer; // CHECK: longer.stops == 5; r.to == 5; via.y == 2
}
int main(int argc, char **argv) {
  struct point start = {argc, argc + 1};
  struct route direct = {argc, argc + 4, 3, 2.5 * argc};
  struct point moved = shift(start, 10 * argc);
  struct route detour = extend(direct, moved);
  printf("%ld\n", detour.to); // CHECK: start.x == 1; moved.x == 11; direct.stops == 3; detour.to == 16; detour.fare == 2.5
}
