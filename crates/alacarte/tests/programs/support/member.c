// The archive of archive_constructor.c.
static volatile int value;
__attribute__((constructor)) static void initialize(void) { value = 42; }
int get(void) { return value; }
int rand(void) { return 4; }
