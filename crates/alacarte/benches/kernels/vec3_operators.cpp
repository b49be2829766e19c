// The operators should be inlined, with their temporaries in registers.
#include <cstdio>
constexpr int N = 1024;

struct Vec3 {
  float x, y, z;
  Vec3 &operator+=(const Vec3 &other) {
    x += other.x;
    y += other.y;
    z += other.z;
    return *this;
  }
  Vec3 operator*(float scale) const {
    Vec3 scaled{x * scale, y * scale, z * scale};
    return scaled;
  }
} positions[N], velocities[N];

__attribute__((noinline)) void advance(float dt, int n) {
  for (int i = 0; i < n; i++) {
    Vec3 pull = positions[i] * -0.5f;
    velocities[i] += pull * dt;
    positions[i] += velocities[i] * dt;
  }
}

int main(int argc, char **) {
  unsigned long long state = 1, total = 0;
  for (int i = 0; i < N; i++) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    positions[i] = {float(state >> 56), float(i), 1};
  }
  for (int round = 0; round < 53000; round++) {
    advance(0.125f, N / argc);
    total += long(positions[round % N].x);
  }
  std::printf("%llu\n", total);
}
