// A conservative collector reads all from the start of the data to `end`, and finds its roots there.
#include "../support/case.h"

extern char __data_start[], end[];
void *volatile root;

int main(void) {
  root = malloc(1);
  int is_found = 0;
  for (char *page = __data_start; page + sizeof root <= end; page += 4096)
    is_found += *(volatile char *)page & 0;
  for (void *volatile *word = (void **)__data_start; !is_found; word++)
    is_found = *word == root;
  SHOW(is_found + ((char *)&root < end));
}
