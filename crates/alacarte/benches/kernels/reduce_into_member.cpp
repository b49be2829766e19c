// The members should stay in registers during a vector loop.
#include <cstdio>
constexpr int N = 4096;
short samples[N];

struct Meter {
  unsigned sum = 0, energy = 0, count = 0;

  void add(int sample) {
    sum += sample;
    energy += sample * sample;
    count++;
  }

  __attribute__((noinline)) void add_all(const short *p, int n) {
    for (int i = 0; i < n; i++)
      add(p[i]);
  }
} meter;

int main(int argc, char **) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    samples[i] = state >> 56;
  }
  for (int round = 0; round < 150000; round++) {
    meter.add_all(samples, N / argc);
    total += meter.sum + meter.energy + meter.count;
  }
  std::printf("%llu\n", total);
}
