// The linker gathers a section's variables and gives its bounds.
#include "../support/case.h"

__attribute__((section("table"), used)) static int a = 1, b = 2;
extern int __start_table[], __stop_table[];

int main(void) { SHOW(churn(__stop_table - __start_table, HOT)); }
