// A member of an archive brings its constructor, and its rand takes the place of the C library's.
// archive: ../support/member.c
#include "../support/case.h"

int get(void);

int main(void) { SHOW(churn(get() + rand(), HOT)); }
