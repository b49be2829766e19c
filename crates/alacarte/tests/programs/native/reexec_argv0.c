// The program starts itself again, in a child and then in its own process, with no file left open.
#define _GNU_SOURCE
#include <sys/wait.h>
#include <unistd.h>

#include "../support/case.h"

int main(int argc, char **argv) {
  if (argc > 1) {
    puts(argv[1]);
    SHOW(churn(argv[1][0], HOT / 2));
    return 0;
  }
  closefrom(3);
  if (fork() == 0)
    execl(argv[0], argv[0], "child", (char *)NULL);
  wait(NULL);
  execl("/proc/self/exe", argv[0], "successor", (char *)NULL);
  perror(argv[0]);
  return 1;
}
