// What most cases use: short names, a digest, and a loop that is hot enough to be moved.
#pragma once

#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef uint32_t u32;
typedef uint64_t u64;

// Iterations of a small loop that last long enough for a background compile to finish. Runs that do
// not wait for one define it as fewer, and every case holds for any multiple of 40,000.
#ifndef HOT
#define HOT 8000000u
#endif

// Each step is a bijection, so one wrong value changes every later digest. It is a macro because a
// call would stop the passes from moving memory accesses across it.
#define MIX(digest, value) ((digest) = ((digest) ^ (u64)(value)) * 0x100000001b3u + 0x9e3779b97f4a7c15u)

#define SHOW(value) printf("%s = %llx\n", #value, (unsigned long long)(value))

static inline u64 churn(u64 digest, u32 trips) {
  for (u32 i = 0; i < trips; i++)
    MIX(digest, i);
  return digest;
}
