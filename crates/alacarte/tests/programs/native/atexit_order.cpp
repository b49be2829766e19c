// Exit handlers and static destructors run in one reverse order, with those registered during exit first.
// exit: 3
#include "../support/case.h"

struct Noisy {
  const char *name;
  Noisy(const char *name) : name(name) { printf("construct %s\n", name); }
  ~Noisy() { printf("destroy %s %llx\n", name, (unsigned long long)churn(*name, HOT / 4)); }
};

Noisy ordinary("ordinary");
__attribute__((init_priority(150))) Noisy early("early");

static void use_local() { static Noisy local("local"); }

int main() {
  atexit([] { puts("registered first"); });
  use_local();
  atexit([] {
    puts("registered second");
    atexit([] { puts("registered during exit"); });
  });
  use_local();
  Noisy never_destroyed("automatic");
  SHOW(churn(8, HOT));
  exit(3);
}
