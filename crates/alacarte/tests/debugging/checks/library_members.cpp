#include <cstdio>
#include <optional>
#include <string_view>
#include <utility>
struct Setting {
  std::string_view key;
  std::pair<int, long> range;
  std::optional<int> value;
};
int main(int argc, char **) {
  Setting s{"--depth", {argc, argc + 63L}, std::nullopt};
  s.key.remove_prefix(argc + 1); // CHECK: s.key._M_len == 7; s.range.first == 1; s.range.second == 64
  s.value = s.range.first + 11; // CHECK: s.key._M_len == 5; s.key._M_str[0] == 'd'; s.value._M_payload._M_engaged == 0
  s.range.second -= *s.value; // CHECK: s.value._M_payload._M_engaged == 1; s.value._M_payload._M_payload._M_value == 12
  std::printf("%s %ld\n", s.key.data(), s.range.second);
  std::puts("done"); // CHECK: s.key._M_len == 5; s.range.first == 1; s.range.second == 52
}
