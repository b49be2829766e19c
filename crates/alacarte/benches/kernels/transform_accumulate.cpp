// Each algorithm and its lambda should become one vector loop.
#include <algorithm>
#include <cstdio>
#include <numeric>
#include <vector>
constexpr int N = 2048;
std::vector<unsigned> prices(N), taxed(N);

__attribute__((noinline)) unsigned revenue(unsigned fee) {
  std::transform(prices.begin(), prices.end(), taxed.begin(), [fee](unsigned price) {
    unsigned tax = price / 8;
    return price + tax + fee;
  });
  return std::accumulate(taxed.begin(), taxed.end(), 0u, [](unsigned sum, unsigned price) {
    unsigned rounded = price & ~3u;
    return sum + rounded;
  });
}

int main(int argc, char **) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    prices[i] = state >> 48;
  }
  for (int round = 0; round < 200000; round++)
    total += revenue(round / argc);
  std::printf("%llu\n", total);
}
