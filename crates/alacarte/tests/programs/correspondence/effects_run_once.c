// Calls, volatile accesses and atomics whose results only one version keeps are never redone or skipped.
#include <stdatomic.h>

#define WEIGHT 3
#include "../support/subject.h"

static u32 calls;
static volatile u32 port;
static atomic_uint tickets;

static u32 next_call(void) { return ++calls; }

u64 subject(u32 trips, u32 a, u32 b) {
  u64 digest = a;
  calls = port = tickets = 0;
  for (u32 i = 0; i < trips; i++) {
    // Base is left with the products and opt, which sinks them, with the results themselves.
    u32 from_call = next_call() * 6, from_port = port * 10, from_ticket = tickets++ * 14;
    port = port + 1;
    MIX(digest, b);
    if (i & 1)
      MIX(digest, from_call + from_port + from_ticket);
  }
  assert(calls == trips && port == trips && tickets == trips);
  return digest;
}
