/* Lets a workload time its own steady state: the last quarter of its rounds.
 *
 * Every round is marked in the same way. A branch that started a timer late in the run would be
 * the very phase change that makes a speculating JIT leave its steady state. */
#pragma once

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { REMEMBERED_ROUNDS = 4096 };
static long long round_started_ns[REMEMBERED_ROUNDS];
static long rounds_started;

static long long now_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static void start_round(void) {
  round_started_ns[rounds_started++ % REMEMBERED_ROUNDS] = now_ns();
}

static void finish_rounds(void) {
  long long finished_ns = now_ns();
  if (!getenv("CORPUS_STEADY_STATE") || rounds_started == 0)
    return;
  long timed = (rounds_started + 3) / 4;
  if (timed > REMEMBERED_ROUNDS)
    timed = REMEMBERED_ROUNDS;
  long first = (rounds_started - timed) % REMEMBERED_ROUNDS;
  fprintf(stderr, "steady_state_ns %lld\n", finished_ns - round_started_ns[first]);
}
