// It crashes under callers whose variables are dead, one of which ends with a tail call.
#include <stdio.h>

struct node {
  int key;
  struct node *next;
};

__attribute__((noinline)) static int walk(struct node *head, int limit) {
  int total = 0;
  for (int i = 0; i < limit; i++, head = head->next)
    total += head->key;
  return total;
}

__attribute__((noinline)) int query(struct node *head, int depth) {
  int limit = depth * 2;
  double weight = depth * 0.625;
  return walk(head, limit);
}

__attribute__((noinline)) int serve(struct node *head, int id) {
  int depth = id + 3, retries = id * 7;
  printf("%d\n", retries);
  return query(head, depth) + 1;
}

int main(int argc, char **argv) {
  struct node c = {30, 0}, b = {20, &c}, a = {10, &b};
  return serve(&a, argc);
}
