// Vectors narrower than, as wide as and wider than a register, and one of three lanes, cross over.
#define WEIGHT 4
#include "../support/subject.h"

typedef unsigned char bytes __attribute__((vector_size(4)));
typedef u32 words __attribute__((vector_size(16)));
typedef u64 wide __attribute__((vector_size(64)));
typedef float triple __attribute__((ext_vector_type(3)));

u64 subject(u32 trips, u32 a, u32 b) {
  bytes narrow = {1, 2, 3, (unsigned char)a};
  words lanes = {a, b, 3, 4}, step = {b, 1, a, 7};
  wide many = {1, 2, 3, 4, 5, 6, a, b};
  triple point = {0, 1, 2};
  for (u32 i = 0; i < trips; i++) {
    lanes = __builtin_shufflevector(lanes, lanes, 1, 2, 3, 0) * 5 + step * step;
    lanes ^= (words)(lanes > step) & 0x55;
    narrow += __builtin_convertvector(lanes, bytes);
    many += many >> 7 ^ lanes[i & 3];
    point = point.yzx + 1;
  }
  return __builtin_reduce_xor(many) + __builtin_reduce_add(lanes) + narrow[3] + (u64)point.z;
}
