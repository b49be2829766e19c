#include <stdio.h>
struct header { char kind; short port; unsigned urgent : 1, hops : 5; signed bias : 4; };
struct packet {
  struct header head;
  long length;
  union { unsigned word; unsigned char bytes[4]; } address;
};
__attribute__((noinline)) void forward(int n) {
  struct packet p = {{'p', 80 * n, 0, n + 8, -3 * n}, 1500L * n, {0x01020300u + n}};
  p.head.hops--; // CHECK: p.head.kind == 'p'; p.head.port == 80; p.head.hops == 9; p.head.bias == -3
  p.head.urgent = n > 0; // CHECK: p.head.hops == 8; p.head.urgent == 0; p.address.bytes[0] == 1
  p.address.bytes[3] = 9 + n; // CHECK: p.head.urgent == 1; p.address.word == 0x01020301
  printf("%d %x\n", p.head.hops, p.address.word);
  puts("sent"); // CHECK: p.head.port == 80; p.head.bias == -3; p.length == 1500; p.address.word == 0x0a020301
}
int main(int argc, char **argv) { forward(argc); }
