// A function with instructions of its own is not inlined into one that lacks them. The wide vectors
// also keep the JIT from giving every function all of this processor.
#include <immintrin.h>

#include "../support/case.h"

__attribute__((target("avx2"), noinline)) static __m256i square(__m256i a) { return _mm256_madd_epi16(a, a); }

__attribute__((target("avx2"))) static int fast(const short *numbers) {
  return _mm256_movemask_epi8(square(_mm256_loadu_si256((const __m256i *)numbers)));
}

short data[16] = {1, 2, 3, 4, [13] = 200};

int main(void) {
  u32 sum = 0;
  for (u32 i = 0; i < HOT; i++) {
    data[2] = i;
    sum += __builtin_cpu_supports("avx2") ? fast(data) : 0;
  }
  SHOW(sum);
}
