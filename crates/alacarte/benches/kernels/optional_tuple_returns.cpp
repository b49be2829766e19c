// The optional, the pair and the tuple should dissolve into registers.
#include <cstdio>
#include <optional>
#include <tuple>
#include <utility>
constexpr int N = 65536;
unsigned codes[N];

static std::pair<unsigned, unsigned> split(unsigned code) {
  unsigned tag = code & 3;
  return {tag, code >> 2};
}

static std::optional<unsigned> payload(unsigned code) {
  auto [tag, body] = split(code);
  if (tag == 0)
    return std::nullopt;
  return body + tag;
}

__attribute__((noinline)) std::tuple<unsigned, unsigned> decode(int n) {
  unsigned sum = 0;
  unsigned valid = 0;
  for (int i = 0; i < n; i++) {
    std::optional<unsigned> value = payload(codes[i]);
    sum += value.value_or(1);
    valid += value.has_value();
  }
  return {sum, valid};
}

int main(int argc, char **) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    codes[i] = state >> 48;
  }
  for (int round = 0; round < 4400; round++) {
    codes[round % N]++;
    auto [sum, valid] = decode(N / argc);
    total += sum + valid;
  }
  std::printf("%llu\n", total);
}
