/* What the corpus's programs share: failing with a message, and repeatable random numbers. */
#pragma once

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static inline void require(int condition, const char *message) {
  if (!condition) {
    fprintf(stderr, "%s\n", message);
    exit(1);
  }
}

static inline void *allocate(size_t bytes) {
  void *memory = malloc(bytes);
  require(memory != NULL, "out of memory");
  return memory;
}

static inline uint32_t next_random(uint64_t *state) {
  *state = *state * 6364136223846793005u + 1442695040888963407u;
  return *state >> 33;
}
