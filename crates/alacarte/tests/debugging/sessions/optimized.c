// Only what holds a breakpoint runs unoptimized, and only while it does.
// gdb: break probed | run | continue | delete | continue
// shows: round 0: 1 0 1 | round 1: 1 0 1 | round 2: 1 1 1 | main 1
// gdb: break probed | run | detach | shell sleep 0.3
// shows: round 0: 1 0 1 | round 1: 1 1 1 | main 1
// gdb: break probed | run | delete | up | set var round = 2 | set var table[1] = 9 | set var pair.low = 3 | continue
// shows: not an lvalue | nothing in the program has changed | round 0: 0 0 1 | table 9 | round 1: 1 1 1 | main 0
// lldb: b probed | run | continue | br del 1 | continue
// shows: round 0: 1 0 1 | round 1: 1 0 1 | round 2: 1 1 1 | main 1
// lldb: b probed | run | br del 1 | up | expr round = 2 | expr pair.low = 3 | expr table[1] = 9 | continue
// shows: cannot change `round` | cannot change `pair` | round 0: 0 0 1 | table 9 | round 1: 1 1 1 | main 0
#include "tools.h"

NOINLINE static int probed(void) { return OPTIMIZED; }
static int other(void) {
  volatile int rounds = 2, sum = 0;
  while (rounds--)
    sum |= OPTIMIZED;
  return sum;
}

NOINLINE static void play(int round) {
  int table[300] = {0};
  struct { int low, high; } pair = {round, round + 1};
  table[round + 2] = 1;
  int own = probed();
  printf("round %d: %d %d %d\n", pair.low, OPTIMIZED, own, other());
  printf("table %d\n", table[pair.high]);
}

int main(int argc, char **argv) {
  for (int round = 0; round < argc + 2; round++)
    play(round);
  printf("main %d\n", OPTIMIZED);
}
