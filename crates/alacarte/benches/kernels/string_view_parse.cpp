// The view should stay in two registers, and the digit test be one comparison.
#include <cstdio>
#include <string>
#include <string_view>
constexpr int N = 512;
std::string text;

static bool is_digit(char c) {
  return c >= '0' &&
         c <= '9';
}

static unsigned take_number(std::string_view &rest) {
  unsigned value = 0;
  while (!rest.empty() && is_digit(rest.front())) {
    unsigned digit = rest.front() - '0';
    value = value * 10 + digit;
    rest.remove_prefix(1);
  }
  return value;
}

__attribute__((noinline)) unsigned sum_fields(std::string_view rest) {
  unsigned sum = 0;
  while (!rest.empty()) {
    sum += take_number(rest);
    if (!rest.empty())
      rest.remove_prefix(1);
  }
  return sum;
}

int main(int argc, char **) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    text += std::to_string(state >> 40) + ',';
  }
  for (int round = 0; round < 34000; round++) {
    text[0] = '0' + (round + argc) % 10;
    total += sum_fields(text);
  }
  std::printf("%llu\n", total);
}
