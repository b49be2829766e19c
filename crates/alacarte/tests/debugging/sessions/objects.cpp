// `this`, captures, containers and exceptions, in frames that were optimized when the breakpoint was set.
// gdb: break checkpoint | run | up | print *this | print amount | up 2 | print account | print words | print pair | print calls | delete | break 33 | continue | print *this | print history.size() | bt | up | print step | print *this | down | delete | break 55 | continue | print account | print ended | print pair | next | next | continue
// gdb: break Account::deposit | break Guard::~Guard | run | continue | continue | continue | bt | print label | delete | finish | continue
// gdb: break checkpoint | ignore 1 2 | run | delete | break 22 | break 55 | continue | bt | continue | print account.balance | print ended | continue
// lldb: b checkpoint | run | br del 1 | b objects.cpp:33 | continue | v this->balance amount | p history.size() | br del -f | b objects.cpp:55 | continue | v account.balance calls | continue
// flags: -fstandalone-debug
#include "tools.h"
#include <map>
#include <stdexcept>
#include <vector>

NOINLINE void checkpoint(int round) {
  if (round == 3)
    throw std::runtime_error("overdrawn");
}

struct Guard {
  const char *label;
  int *count;

  ~Guard() {
    ++*count;
  }
};

struct Account {
  std::string owner = "Ada";
  std::vector<int> history;
  int balance = 0;

  void deposit(int amount, int round) {
    checkpoint(round);
    balance += amount;
    history.push_back(amount);
  }
};

int main(int argc, char **) {
  Account account;
  std::map<std::string, int> words{{"one", 1}, {"two", 2}};
  std::pair<int, double> pair{argc, 0.5};
  int calls = 0, step = argc + 4, ended = 0;
  auto tick = [&calls, &account, &ended, step](int amount) {
    Guard guard{"tick", &ended};
    account.deposit(amount * step, ++calls);
  };
  try {
    for (int round = 1; round < 5; round++) {
      tick(round);
      pair.second *= 3;
    }
  } catch (const std::logic_error &) {
    puts("wrong handler");
  } catch (const std::exception &problem) {
    printf("caught %s\n", problem.what());
  }
  printf("%d %d %d %g\n", account.balance, calls, ended, pair.second);
}
