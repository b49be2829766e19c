// A frame that cannot move says why. The next call of its function is unoptimized all the same.
// gdb: break pause_here | run | break 20 | delete 1 | continue | continue | info locals | continue
// shows: a running frame may stay optimized at breakpoint 2: it calls `setjmp` | this frame stays optimized | unused = 8 | optimized 1 | optimized 0
// lldb: b pause_here | run | b stuck.c:20 | br del 1 | continue | continue | v unused | continue
// shows: a running frame may stay optimized at breakpoint 3: it calls `setjmp` | this frame stays optimized | optimized 1 | unused = 8 | optimized 0
#include "tools.h"
#include <setjmp.h>

static jmp_buf place;

NOINLINE static void pause_here(void) {
  longjmp(place, 1);
}

NOINLINE static void jumpy(int seed) {
  int unused = seed * 4;
  if (!setjmp(place))
    pause_here();
  // The breakpoint.
  printf("optimized %d\n", OPTIMIZED);
}

int main(void) {
  jumpy(1);
  jumpy(2);
}
