/* A merge sort that calls its comparator through a pointer. The command line chooses which, so no
 * static compiler can inline it, yet it never changes during a run. */
#include <string.h>

#include "driver.h"
#include "rounds.h"

typedef int comparator(const int *, const int *);

static int ascending(const int *a, const int *b) { return (*a > *b) - (*a < *b); }
static int descending(const int *a, const int *b) { return ascending(b, a); }
static int by_low_byte(const int *a, const int *b) { return (*a & 255) - (*b & 255); }

static const struct {
  const char *name;
  comparator *compare;
} orders[] = {{"ascending", ascending}, {"descending", descending}, {"low-byte", by_low_byte}};

static void sort(int *items, int *spare, size_t count, comparator *compare) {
  if (count < 2)
    return;
  size_t half = count / 2, left = 0, right = half, merged = 0;
  sort(items, spare, half, compare);
  sort(items + half, spare, count - half, compare);
  while (left < half && right < count) {
    int take_right = compare(&items[left], &items[right]) > 0;
    spare[merged++] = items[take_right ? right : left];
    right += take_right;
    left += !take_right;
  }
  while (left < half)
    spare[merged++] = items[left++];
  memcpy(items, spare, merged * sizeof *items);
}

int main(int argc, char **argv) {
  require(argc == 4, "usage: comparator_sort ROUNDS COUNT ascending|descending|low-byte");
  comparator *compare = NULL;
  for (size_t i = 0; i < sizeof orders / sizeof *orders; i++)
    if (strcmp(orders[i].name, argv[3]) == 0)
      compare = orders[i].compare;
  require(compare != NULL, "unknown order");

  size_t count = atol(argv[2]);
  int *items = allocate(2 * count * sizeof *items);
  uint64_t state = 1, digest = 0;
  for (int remaining = atoi(argv[1]); remaining > 0; remaining--) {
    start_round();
    for (size_t i = 0; i < count; i++)
      items[i] = next_random(&state);
    sort(items, items + count, count, compare);
    for (size_t i = 1; i < count; i++) {
      require(compare(&items[i - 1], &items[i]) <= 0, "not sorted");
      digest = digest * 31 + items[i];
    }
  }
  finish_rounds();
  printf("%016llx\n", (unsigned long long)digest);
  free(items);
  return 0;
}
