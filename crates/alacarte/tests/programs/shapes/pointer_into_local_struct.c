// A pointer into a local struct is taken before a hot loop and written through after it.
#include "../support/subject.h"

struct record {
  u32 head;
  struct {
    u64 first, second;
  } pair;
  u32 tail[3];
};

u64 subject(u32 trips, u32 a, u32 b) {
  struct record record = {a, {1, 2}, {b, 4, 5}};
  u64 *field = a & 1 ? &record.pair.second : &record.pair.first;
  u32 *past_the_end = record.tail + 3;
  for (u32 i = 0; i < trips; i++)
    MIX(record.pair.second, i + record.head);
  *field += 1000;
  past_the_end[-1] = 77;
  assert(record.tail[2] == 77);
  return record.pair.first ^ record.pair.second ^ record.tail[0];
}
