// A thread that is interrupted in a counted loop, which has no safepoint, misses no breakpoint.
// gdb: run | print cells[0] | break 19 | continue | print cells[0] == $1 | delete | set var again = 0 | continue
// shows: $2 = 1 | exited normally
// lldb: run | expr unsigned $first = cells[0] | b rounds.c:19 | continue | p cells[0] == $first | br del -f | expr again = 0 | continue
// shows: (bool) true | exited with status = 0
#include "tools.h"

static unsigned cells[4000];
static int again = 1;

int main(int argc, char **argv) {
  unsigned sum = 0;
  interrupt_soon();
  for (long round = 0; again; round++) {
    for (int i = 0; i < 4000; i++)
      sum = sum * 31 / (argc + 1) + cells[i];
    cells[1 + round % 3999] = sum;
    // The breakpoint.
    cells[0]++;
  }
}
