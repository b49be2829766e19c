#include <cstdio>
struct Overload { int excess; };
__attribute__((noinline)) void lift(int weight) {
  if (weight > 20)
    throw Overload{weight - 20};
}
int main(int argc, char **) {
  int load = argc, lifted = 0, attempt;
  for (attempt = 0; attempt < 10; attempt++) {
    int weight = load * 3;
    try {
      lift(weight);
      lifted += weight;
    } catch (const Overload &error) {
      int allowed = weight - error.excess; // CHECK: error.excess == 7; weight == 27; attempt == 2; lifted == 12
      std::printf("%d\n", allowed); // CHECK: allowed == 20; load == 9
      break;
    }
    load = weight;
  }
  std::printf("%d\n", lifted); // CHECK: attempt == 2; load == 9; lifted == 12
  std::puts("done"); // CHECK: attempt == 2; load == 9; lifted == 12
}
