#include <algorithm>
#include <cstdio>
int main(int argc, char **) {
  int prices[] = {argc + 3, argc + 19, argc + 6};
  int total = 0, large = 0, rate = argc + 2;
  std::for_each(prices, prices + 3, [&total, &large, rate](int price) {
    int cost = price * rate; // CHECK: price == 4; rate == 3; total == 0
    if (cost > 50) // CHECK: cost == 12
      large++; // CHECK: price == 20; cost == 60; total == 12; large == 0
    total += cost;
  });
  std::printf("%d\n", total);
  std::puts("done"); // CHECK: total == 93; large == 1; prices[1] == 20
}
// cc skips: 9
