// The kinds of loss that users report against compilers. Each `expect` comment names what the
// debugger must show at the first arrival at its line. They are in the order in which they run.

#define OPAQUE __attribute__((noinline))

volatile int sink;
int table[300];

OPAQUE void consume(int value) { sink = value; }

OPAQUE void strength_reduction(int *cells, int count) {
  for (int i = 0; i < count; i++) {
    consume(cells[i * 3]); // expect i=0 count=40
    if (cells[i * 3] == 21)
      sink = 1; // expect i=7
  }
}

OPAQUE void count_down(int count) {
  int i;
  for (i = 0; i < count; i++)
    sink = 0;
  consume(0); // expect i=13 count=13
}

OPAQUE int closed_form(int count) {
  int sum = 0, i;
  for (i = 0; i < count; i++)
    sum += i;
  consume(1); // expect sum=4950 i=100
  return sum;
}

OPAQUE void constant_argument(void) {
  int answer = 42;
  consume(answer); // expect answer=42
  answer = 43;
  consume(answer); // expect answer=43
}

OPAQUE void after_last_use(int argument, double ratio) {
  consume(argument * ratio);
  consume(2);
  consume(3); // expect argument=77 ratio=0.5
}

OPAQUE int sunk_or_deleted(int a, int b) {
  int sunk = a * b + 1;
  int deleted = a / b;
  unsigned char narrow = a * 9;
  long wide = -a;
  consume(4); // expect sunk=211 deleted=4 narrow=14 wide=-30
  return sink > 100 ? sunk : 0;
}

OPAQUE void dead_at_a_merge(int flag) {
  int chosen;
  if (flag) {
    chosen = 5;
    consume(chosen);
  } else {
    chosen = 6;
    sink = chosen;
  }
  consume(5); // expect chosen=6 flag=0
}

OPAQUE int made_a_select(int a, int b) {
  int larger = a;
  if (b > a)
    larger = b;
  consume(6); // expect larger=9 a=2 b=9
  return larger;
}

OPAQUE int vectorized(const int *cells, int count) {
  int sum = 0, last = 0;
  for (int i = 0; i < count; i++) {
    last = cells[i] * 2; // expect i=0 count=300
    sum += last;
  }
  consume(7); // expect sum=89700 last=598
  return sum;
}

static inline int inlined(int x) {
  int twice = x * 2;
  consume(twice);
  consume(8); // expect x=16 twice=32 up seed=15 next=16
  return 0;
}

OPAQUE void inliner(int seed) {
  int next = seed + 1;
  inlined(next);
  sink = 9;
}

OPAQUE void callee(int a, int b, int c, int d, int e, int f, int on_stack, int also_on_stack) {
  sink = a + b + c + d + e + f + on_stack + also_on_stack; // expect on_stack=9 up lost=36 given=12
}

OPAQUE void caller(int given) {
  int lost = given * 3;
  callee(sink, sink, sink, sink, sink, sink, sink, lost);
  sink = 10;
}

int main(void) {
  for (int i = 0; i < 300; i++)
    table[i] = i;
  strength_reduction(table, 40);
  count_down(13);
  closed_form(100);
  constant_argument();
  after_last_use(77, 0.5);
  sunk_or_deleted(30, 7);
  dead_at_a_merge(0);
  made_a_select(2, 9);
  vectorized(table, 300);
  inliner(15);
  caller(12);
  return 0;
}
