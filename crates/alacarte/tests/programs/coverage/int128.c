// 128-bit values cross over whole, and their division needs helpers from the compiler's runtime.
#define WEIGHT 4
#include "../support/subject.h"

typedef unsigned __int128 u128;

static u128 iterate(u32 trips, u128 state, u128 increment) {
  for (u32 i = 0; i < trips; i++) {
    state = state * ((u128)0x2360ed051fc65da4 << 64 | 0x4385df649fccf645) + increment * increment;
    if (i % 8 == 0)
      state ^= state / (increment + 1) + (u128)((__int128)state % 1000003);
  }
  return state;
}

u64 subject(u32 trips, u32 a, u32 b) {
  u128 state = iterate(trips, a, (u128)b << 70 | 1);
  return (u64)(state >> 64) ^ (u64)state ^ (u64)((double)(state >> 100));
}
