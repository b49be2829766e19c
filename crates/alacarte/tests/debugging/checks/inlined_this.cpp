#include <cstdio>
class Window {
  int width, height;
  long area = 0;

public:
  Window(int w, int h) : width(w), height(h) {
    area = long(width) * height; // CHECK: w == 8; this->width == 8; this->height == 3; this->area == 0
  }
  long widen(int by) {
    long before = area; // CHECK: by == 2; this->area == 24
    width += by;
    area = long(width) * height; // CHECK: this->width == 10; this->area == 24
    return area - before; // CHECK: this->area == 30; before == 24
  }
};
int main(int argc, char **) {
  Window window(argc + 7, argc + 2);
  long gained = window.widen(argc * 2);
  std::printf("%ld\n", gained); // CHECK: window.width == 10; window.area == 30; gained == 6
}
