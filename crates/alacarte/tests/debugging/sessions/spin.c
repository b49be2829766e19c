// A frame that is already looping, in a loop whose exit -O2 has removed, stops at a new breakpoint.
// gdb: run | break 20 | continue | bt | set var stop = 1 | up | set var answer = 42 | down | delete | finish | continue
// shows: Breakpoint 1 | wait_for_stop () at | in main () at | Value returned | answer 42, optimized 0
// gdb: run | print spins = -5 | print spins > 0 | print stop = 1 | continue
// shows: the change has been undone | $2 = 1 | answer 1, optimized 0
// gdb: run | up | set var answer = 5 | set var stop = 1 | continue
// shows: answer 5, optimized 0
// lldb: run | b spin.c:20 | continue | bt 2 | expr stop = 1 | up | expr answer = 42 | down | br del 1 | finish | continue
// shows: breakpoint 1. | `wait_for_stop | `main | Return value | answer 42, optimized 0
// lldb: run | up | expr answer = 5 | expr stop = 1 | continue
// shows: answer 5, optimized 0
#include "tools.h"

static int stop;

static long wait_for_stop(void) {
  long spins = 0;
  while (!stop) {
    // The breakpoint.
    spins++;
  }
  return spins;
}

int main(void) {
  int answer = 1;
  interrupt_soon();
  wait_for_stop();
  printf("answer %d, optimized %d\n", answer, OPTIMIZED);
}
