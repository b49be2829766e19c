// The comparison should be inlined into std::sort.
#include <algorithm>
#include <cstdio>
#include <vector>
constexpr int N = 16384;
struct Entry { int score, id; };
std::vector<Entry> entries(N);

__attribute__((noinline)) int id_at_rank(std::vector<Entry> ranked, int rank) {
  std::sort(ranked.begin(), ranked.end(), [](const Entry &a, const Entry &b) {
    if (a.score != b.score)
      return a.score > b.score;
    return a.id < b.id;
  });
  return ranked[rank].id;
}

int main(int argc, char **) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    entries[i] = {int(state >> 52), i};
  }
  for (int round = 0; round < 120; round++)
    total += id_at_rank(entries, round % (N / argc));
  std::printf("%llu\n", total);
}
