// Steps, finishes and returns through inlined, optimized and unoptimized frames, as at -O0.
// gdb: break leaf | run | bt | up | info locals | info args | down | delete | finish | info locals | next | next | next | next | next | step | step | step | step | step | step | step | step | step | step | step | step | bt | next | next | next | next | next | next | next | next | next | next | next | next | continue
// gdb: break leaf | run | delete | next | next | next | next | next | bt | print square(5) | print leaf(1, 42) | print calls | continue
// gdb: break leaf | run | delete | return 1000 | info locals | next | set var total = 7 | continue
// gdb: break square if leaf(0, x) == 104 + leaf::calls | run | bt | set var x = 10 | finish | continue
// gdb: break main | run | watch grand | continue | continue | continue | delete | advance leaf | bt | continue
// gdb: break middle | run | delete | next | next | watch total | continue | continue | delete | until 42 | info locals | continue
// lldb: b leaf | run | bt 3 | up | v | down | br del 1 | finish | v | next | next | next | step | step | step | step | step | step | step | bt 3 | p square(5) | p leaf(1, 42) | continue
// lldb: b leaf | run | br del 1 | next | next | next | next | next | expr total = 7 | continue
// lldb: b main | run | watchpoint set variable grand | continue | continue | watchpoint delete 1 | continue
#include "tools.h"

int grand;

static int square(int x) {
  int y = x * x;
  return y;
}

NOINLINE static int leaf(int unused, int value) {
  static int calls;
  calls++;
  return value + 100 + calls;
}

NOINLINE static int middle(int limit) {
  int copy = limit;
  int total = 0;
  for (int i = 0; i < limit; i++) {
    int s = square(i + 2);
    if (s > 5)
      total += s;
    else
      total -= 1;
    total += leaf(i, total);
    grand += i + 1;
    if (total > 100000)
      break;
  }
  fflush(stdout);
  return total + copy;
}

int main(int argc, char **argv) {
  int result = middle(argc + 3);
  printf("result %d %d\n", result, grand);
  return 0;
}
