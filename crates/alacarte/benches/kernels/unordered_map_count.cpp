// The layers of each lookup should be inlined into one walk of a bucket.
#include <cstdio>
#include <unordered_map>
constexpr int N = 4096;
int keys[N];
std::unordered_map<int, unsigned> counts;

__attribute__((noinline)) unsigned count_neighbors(int n) {
  unsigned found = 0;
  for (int i = 0; i < n; i++) {
    int key = keys[i];
    counts[key]++;
    auto next = counts.find(key + 1);
    if (next != counts.end())
      found += next->second;
  }
  return found;
}

int main(int argc, char **) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    keys[i] = state >> 54;
  }
  for (int round = 0; round < 5500; round++)
    total += count_neighbors(N / argc);
  std::printf("%llu\n", total);
}
