#include <stdexcept>
#include <vector>

volatile int sink;

struct Counter {
  int total = 0;
  void add(int amount) {
    int before = total;
    total += amount;
    sink = total; // expect amount=3 before=0 up item=3
  }
};

__attribute__((noinline)) int checked_sum(const std::vector<int> &items, int limit) {
  Counter counter;
  for (int item : items)
    counter.add(item);
  if (counter.total > limit)
    throw std::range_error("too much");
  return counter.total;
}

int main(int count, char **) {
  int limit = count * 10;
  try {
    return checked_sum({3, 4, 5}, limit);
  } catch (const std::range_error &) {
    sink = 0; // expect limit=10 count=1
  }
}
