// The iterator and the lambda should dissolve into one vector loop.
#include <cstdio>
constexpr int N = 4096;
unsigned samples[N];

struct Range {
  struct Iterator {
    int at;
    int operator*() const { return at; }
    bool operator!=(const Iterator &other) const { return at != other.at; }
    Iterator &operator++() {
      at++;
      return *this;
    }
  };
  int count;
  Iterator begin() const { return {0}; }
  Iterator end() const { return {count}; }
};

__attribute__((noinline)) unsigned masked_sum(int n, unsigned mask) {
  unsigned sum = 0;
  auto add = [&](int index) {
    unsigned kept = samples[index] & mask;
    sum += kept;
  };
  for (int index : Range{n})
    add(index);
  return sum;
}

int main(int argc, char **) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    samples[i] = state >> 40;
  }
  for (int round = 0; round < 220000; round++)
    total += masked_sum(N / argc, round);
  std::printf("%llu\n", total);
}
