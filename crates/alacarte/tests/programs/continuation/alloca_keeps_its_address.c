// Escaped locals stay where they are: a global, the heap and the local itself all hold their addresses.
#include "../support/subject.h"

struct node {
  struct node *self;
  u64 value;
};
static u64 *published;

static void add_to_published(u32 amount) { *published += amount; }

u64 subject(u32 trips, u32 a, u32 b) {
  u64 counter = a;
  struct node node = {&node, b};
  uintptr_t *disguised = malloc(sizeof *disguised);
  *disguised = ~(uintptr_t)&node.value;
  published = &counter;
  for (u32 i = 0; i < trips; i++) {
    add_to_published(i);
    MIX(node.self->value, counter);
  }
  assert(published == &counter && node.self == &node && ~*disguised == (uintptr_t)&node.value);
  free(disguised);
  return node.value;
}
