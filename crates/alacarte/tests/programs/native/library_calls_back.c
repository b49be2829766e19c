// A shared library uses the program's function and thread-local, from its constructor on, and the
// program uses the library's thread-local.
// library: ../support/library.c
#include <pthread.h>

#include "../support/case.h"

int ask(void);
extern __thread int of_library;
__thread int of_program = 100;
int hook(void) { return 42; }

static void *work(void *start) {
  of_library = of_program = (intptr_t)start;
  for (u32 i = 0; i < HOT / 4; i++)
    of_library += (i & 3) + (of_program ^= i);
  SHOW(ask());
  return NULL;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, work, (void *)5);
  pthread_join(thread, NULL);
  SHOW(ask());
  work(NULL);
}
