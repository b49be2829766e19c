#include <cstdio>
#include <vector>
int main(int argc, char **) {
  std::vector<int> ids;
  int next = argc + 9;
  ids.push_back(next); // CHECK: next == 10
  next += 5;
  std::puts("first"); // CHECK: next == 15
  next *= 2;
  ids.push_back(next); // CHECK: next == 30
  next = -argc;
  std::printf("%d %d\n", ids[0], ids[1]); // CHECK: next == -1
}
