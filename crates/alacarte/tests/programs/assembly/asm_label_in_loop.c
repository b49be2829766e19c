// Inline assembly defines a symbol and fills a section, each of which must exist once.
#include "../support/case.h"

extern char probe_site[];
extern const int __start_probes[], __stop_probes[];
const void *sites[] = {probe_site};

__attribute__((noinline)) u64 work(void) {
  __asm__ volatile(".globl probe_site\nprobe_site: nop\n.pushsection probes, \"a\"\n.long 5\n.popsection");
  u64 digest = 1;
  for (u32 i = 0; i < HOT; i++)
    MIX(digest, i);
  return digest;
}

int main(void) {
  SHOW(churn(work(), HOT));
  SHOW(*(const unsigned char *)sites[0]);
  SHOW(__stop_probes - __start_probes);
}
