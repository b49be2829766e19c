// Both loops should be vectorized, with the vectors' bounds loaded once.
#include <cstdio>
#include <vector>
constexpr int N = 2048;
std::vector<unsigned> levels(N), inflow(N);

__attribute__((noinline)) void pour(std::vector<unsigned> &into, const std::vector<unsigned> &from) {
  for (std::size_t i = 0; i < into.size(); i++)
    into[i] += from[i];
}

__attribute__((noinline)) unsigned drain(std::vector<unsigned> &values, int shift) {
  unsigned lost = 0;
  for (unsigned &value : values) {
    unsigned part = value >> shift;
    value -= part;
    lost += part;
  }
  return lost;
}

int main(int argc, char **) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    inflow[i] = state >> 48;
  }
  for (int round = 0; round < 180000; round++) {
    pour(levels, inflow);
    total += drain(levels, argc + 2);
  }
  std::printf("%llu\n", total);
}
