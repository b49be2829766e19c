// A function in .preinit_array runs before the constructors.
#include "../support/case.h"

static u64 digest;
static void early(void) { digest = churn(1, HOT); }
__attribute__((section(".preinit_array"), used)) static void (*hook)(void) = early;
__attribute__((constructor(101))) static void later(void) { MIX(digest, 2); }

int main(void) { SHOW(digest); }
