/* Finds the longest Collatz chain that starts below two million.
 *
 * All the work is one loop in main. Nothing calls main again, so a JIT that swaps code only at calls
 * would never speed it up. Watch it move in mid-flight:
 *
 *     alacarte run --trace examples/hot_loop.c
 */
#include <stdio.h>

int main(void) {
  unsigned long start = 1, value = 1, length = 1, best_start = 1, best_length = 1;
  while (start < 2000000) {
    if (value != 1) {
      value = value % 2 ? 3 * value + 1 : value / 2;
      length++;
    } else {
      if (length > best_length) {
        best_start = start;
        best_length = length;
      }
      value = ++start;
      length = 1;
    }
  }
  printf("%lu starts a chain of %lu numbers\n", best_start, best_length);
  return 0;
}
