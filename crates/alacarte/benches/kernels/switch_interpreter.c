// The dispatch should be one jump table, with the machine's state in registers.
#include <stdint.h>
#include <stdio.h>
enum { ADD, MIX, SWAP, LOOP, HALT };
uint8_t program[] = {ADD, 7, MIX, SWAP, ADD, 3, MIX, LOOP, 0, HALT};

__attribute__((noinline)) unsigned run(const uint8_t *code, unsigned a, int count) {
  unsigned b = 1;
  for (int pc = 0;;) {
    int op = code[pc++];
    switch (op) {
    case ADD:
      a += code[pc++];
      break;
    case MIX:
      b ^= a * 9;
      break;
    case SWAP: {
      unsigned saved = a;
      a = b;
      b = saved;
      break;
    }
    case LOOP:
      count--;
      pc = count > 0 ? code[pc] : pc + 1;
      break;
    case HALT:
      return a + b;
    }
  }
}

int main(int argc, char **argv) {
  unsigned long long total = 0;
  for (int round = 0; round < 4700; round++)
    total += run(program, round, 1000 / argc);
  printf("%llu\n", total);
}
