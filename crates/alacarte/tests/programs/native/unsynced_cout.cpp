// Streams with buffers of their own are flushed at the end.
#include <iostream>

#include "../support/case.h"

int main() {
  std::ios::sync_with_stdio(false);
  std::cout << "hello " << churn(0, HOT) << '\n';
}
