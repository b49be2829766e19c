// dlsym and dladdr know that generated code is part of the executable.
// flags: -rdynamic
#define _GNU_SOURCE
#include <dlfcn.h>

#include "../support/case.h"

u64 exported(void) { return churn(0, HOT); }

int main(void) {
  SHOW(dlsym(RTLD_NEXT, "puts") == (void *)puts);
  SHOW(dlsym(RTLD_DEFAULT, "exported") == (void *)exported);
  Dl_info found;
  assert(dladdr((void *)exported, &found));
  puts(found.dli_sname);
  SHOW(exported());
}
