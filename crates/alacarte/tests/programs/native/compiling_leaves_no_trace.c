// Compiling changes neither the floating-point flags nor dlerror, and adds no thread, child or file.
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <fenv.h>
#include <sys/wait.h>

#include "../support/case.h"

volatile u32 limit = HOT;

static int entries(const char *path) {
  DIR *folder = opendir(path);
  int count = 0;
  while (readdir(folder))
    count++;
  closedir(folder);
  return count;
}

int main(void) {
  feclearexcept(FE_ALL_EXCEPT);
  dlsym(RTLD_DEFAULT, "absent_symbol");
  u64 digest = 1;
  for (u32 i = 0; i < HOT + 10; i++) {
    MIX(digest, i);
    if (i == limit)
      SHOW(digest);
  }
  SHOW(fetestexcept(FE_ALL_EXCEPT));
  SHOW(strstr(dlerror(), "absent_symbol") != NULL);
  SHOW(entries("/proc/self/task"));
  SHOW(entries("/proc/self/fd"));
  SHOW(wait(NULL));
}
