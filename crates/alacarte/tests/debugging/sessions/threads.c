// Each thread leaves by itself, and one that is blocked holds nothing up.
// flags: -pthread
// gdb: run | break 22 | continue | print index | set var stop = 1 | delete | continue
// shows: hit Breakpoint 1 | work ( | joined 3
// lldb: run | b threads.c:22 | continue | v index | expr stop = 1 | br del -f | continue
// shows: breakpoint | `work( | joined 3
#include "tools.h"
#include <pthread.h>

static int stop;
static pthread_barrier_t ready;

static void *work(void *argument) {
  long index = (long)argument, spins = 0;
  pthread_barrier_wait(&ready);
  if (index == 2)
    interrupt_soon();
  while (!stop) {
    for (int i = 0; i < 3; i++)
      spins += i;
    // The breakpoint.
    spins++;
  }
  return argument;
}

int main(void) {
  pthread_t threads[3];
  long sum = 0;
  pthread_barrier_init(&ready, 0, 3);
  for (long index = 0; index < 3; index++)
    pthread_create(&threads[index], 0, work, (void *)index);
  for (int index = 0; index < 3; index++) {
    void *result;
    pthread_join(threads[index], &result);
    sum += (long)result;
  }
  printf("joined %ld\n", sum);
}
