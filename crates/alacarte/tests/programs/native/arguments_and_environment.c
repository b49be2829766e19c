// Arguments arrive untouched, even those that look like options, and the environment comes third.
// arguments: plain --tier -- -x é
#include "../support/case.h"

extern char **environ;

int main(int argc, char **argv, char **environment) {
  assert(argv[0] != NULL && argv[argc] == NULL);
  assert(environment[0] != NULL && strcmp(environment[0], environ[0]) == 0);
  u64 digest = 0;
  for (int i = 1; i < argc; i++) {
    argv[i][0] ^= i == 1 ? ' ' : 0;
    puts(argv[i]);
    digest = churn(digest + strlen(argv[i]), HOT / 4);
  }
  SHOW(digest);
  return 0;
}
