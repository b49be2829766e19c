// Streams, containers and type information work, and an exception from the C++ runtime is caught.
// stdin: up down up 12 over up down
#include <iomanip>
#include <iostream>
#include <map>
#include <sstream>
#include <stdexcept>
#include <typeinfo>

#include "../support/case.h"

struct Shouting : std::stringbuf {
  int sync() override {
    std::cout << str() << "!\n";
    return 0;
  }
};

int main() {
  std::map<std::string, u64> digests;
  for (std::string word; std::cin >> word;) {
    try {
      std::cout << std::stoi(word) + 1 << '\n';
    } catch (const std::invalid_argument &) {
      digests[word] = churn(digests[word], HOT / 6);
    }
  }
  Shouting buffer;
  std::ostream out(&buffer);
  for (const auto &[word, digest] : digests)
    out << std::setw(6) << word << ' ' << std::hex << digest;
  out.flush();
  assert(dynamic_cast<Shouting *>(out.rdbuf()) == &buffer);
  std::streambuf &as_base = buffer;
  std::cerr << typeid(as_base).name() << std::endl;
}
