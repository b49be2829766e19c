// Spins until SIGUSR1 starts the next phase, so that a test decides when an assumption fails.
// Each phase takes a path that no earlier one took, and SIGUSR2 changes the target of a call.
// It ends with status 0 if the state that it carried through all transitions is still consistent.
#include <signal.h>
#include <stdint.h>
#include <stdio.h>

enum { PHASES = 5 };

static volatile sig_atomic_t requested;

static void on_signal(int number) { requested += number == SIGUSR1; }

static uint64_t by_shift(uint64_t n) { return n << 1; }
static uint64_t by_sum(uint64_t n) { return n + n; }
static uint64_t (*volatile twice)(uint64_t) = by_shift;

static void on_other_signal(int number) { twice = number == SIGUSR2 ? by_sum : twice; }

int main(void) {
  signal(SIGUSR1, on_signal);
  signal(SIGUSR2, on_other_signal);
  struct {
    uint64_t trips, sum;
  } state = {0, 0};
  int phase = 0;
  while (phase < PHASES) {
    state.sum += twice(state.trips++);
    if (requested == phase)
      continue;
    switch (++phase) {
    case 1: fputs("phase one\n", stderr); break;
    case 2: fputs("phase two\n", stderr); break;
    case 3: fputs("phase three\n", stderr); break;
    case 4: fputs("phase four\n", stderr); break;
    }
  }
  return state.sum != state.trips * (state.trips - 1);
}
