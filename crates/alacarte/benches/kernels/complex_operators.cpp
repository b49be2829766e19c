// The orbit should stay in registers, with the squares computed once.
#include <cstdio>

struct Complex {
  double re, im;
  Complex operator+(Complex other) const { return {re + other.re, im + other.im}; }
  Complex operator*(Complex other) const {
    double real = re * other.re - im * other.im;
    double imaginary = re * other.im + im * other.re;
    return {real, imaginary};
  }
  double norm() const { return re * re + im * im; }
};

__attribute__((noinline)) int escape_time(Complex c, int limit) {
  Complex z{0, 0};
  int steps = 0;
  while (steps < limit && z.norm() < 4) {
    Complex square = z * z;
    z = square + c;
    steps++;
  }
  return steps;
}

int main(int argc, char **) {
  unsigned long long total = 0;
  for (int round = 0; round < 1200000; round++) {
    Complex c{round % 256 / 100.0 - 2, round / 256 % 128 / 100.0};
    total += escape_time(c, 100 / argc);
  }
  std::printf("%llu\n", total);
}
