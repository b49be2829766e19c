// Libraries that are loaded late and twice, and a child process.
// library: plugin.c
// gdb: set breakpoint pending on | break scale | run | bt 2 | continue | bt | set var value = 1 | continue | continue | bt | continue
// gdb: break twice | run | bt | delete | finish | step | step | bt | continue
// gdb: set follow-fork-mode child | break 33 | run | info locals | set var status = 9 | continue
// shows: hit Breakpoint 1.1, main () | sum = 84 | status = 4 | exited with code 011
// gdb: break 37 | run | info locals | continue
// lldb: b scale | run | bt 2 | continue | bt 3 | expr value = 1 | continue | continue | bt 3 | continue
#include "tools.h"
#include <dlfcn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>
static int twice(int value) {
  return 2 * value;
}

static int use(int value) {
  void *library = dlopen("./plugin.so", RTLD_NOW);
  int (*apply)(int (*)(int), int) = (int (*)(int (*)(int), int))dlsym(library, "apply");
  int result = apply(twice, value);
  dlclose(library);
  return result;
}

int main(void) {
  int sum = use(5) + use(7), status = 4;
  printf("sum %d\n", sum);
  fflush(stdout);
  int is_child = fork() == 0;
  if (is_child) {
    // The child's breakpoint.
    exit(status);
  }
  wait(&status);
  // The parent's.
  printf("status %d\n", WEXITSTATUS(status));
}
