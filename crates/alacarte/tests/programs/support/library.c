// The shared library of library_calls_back.c.
int hook(void);
extern __thread int of_program;
__thread int of_library = 1000;
static int at_start;
__attribute__((constructor)) static void initialize(void) { at_start = hook(); }
int ask(void) { return at_start + hook() + of_program + of_library; }
