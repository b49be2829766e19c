#include <cstdio>
static bool withdraw(int &funds, const int &amount, int *fee) {
  *fee = amount / 10; // CHECK: funds == 100; amount == 30; *fee == -1
  funds -= amount + *fee; // CHECK: *fee == 3
  return funds > 0; // CHECK: funds == 67; amount == 30
}
int main(int argc, char **) {
  int savings = 100 * argc;
  int charged = -1;
  bool solvent = withdraw(savings, argc + 29, &charged);
  std::printf("%d %d\n", savings, solvent);
  std::puts("done"); // CHECK: savings == 67; charged == 3; solvent == 1
}
