// Hot loops of different kinds. Each takes a size and returns a checksum.

#define INNER __attribute__((code_align(ALIGNMENT)))

enum { SIDE = 96, CELLS = 1 << 14 };

unsigned char bytes[CELLS];
unsigned words[CELLS], others[CELLS];
double left[SIDE][SIDE], right[SIDE][SIDE];

// Bound by branches that are hard to predict.
long collatz(long rounds) {
  long steps = 0;
  for (long start = 1; start < rounds * 200; start++)
    INNER for (unsigned long n = start; n != 1; steps++)
      n = n % 2 ? 3 * n + 1 : n / 2;
  return steps;
}

// Bound by the latency of one multiplication.
long hash(long rounds) {
  unsigned long state = 1;
  for (long round = 0; round < rounds; round++)
    INNER for (int i = 0; i < CELLS; i++)
      state = (state ^ bytes[i]) * 1099511628211;
  return state;
}

// The inner loop is a single store.
long sieve(long rounds) {
  long primes = 0;
  for (long round = 0; round < rounds; round++)
    for (int i = 2; i < CELLS; i++)
      if (bytes[i] != round % 255 + 1) {
        primes++;
        INNER for (int multiple = 2 * i; multiple < CELLS; multiple += i)
          bytes[multiple] = round % 255 + 1;
      }
  return primes;
}

// Short inner loops that move data.
long insertion_sort(long rounds) {
  unsigned seed = 1;
  for (long round = 0; round < rounds; round++)
    for (int i = 0; i < 256; i++) {
      unsigned key = seed = seed * 1664525 + 1013904223;
      int place = i;
      INNER for (; place > 0 && words[place - 1] > key; place--)
        words[place] = words[place - 1];
      words[place] = key;
    }
  return words[100];
}

// -O2 unrolls the inner loop.
long matrix(long rounds) {
  double total = 0;
  for (long round = 0; round < rounds; round++)
    for (int i = 0; i < SIDE; i++) {
      double sum = round;
      INNER for (int k = 0; k < SIDE; k++)
        sum += left[round % SIDE][k] * right[k][i];
      total += sum;
    }
  return total;
}

// -O2 vectorizes the inner loop.
long vector_sum(long rounds) {
  unsigned sum = 0;
  for (long round = 0; round < rounds; round++)
    INNER for (int i = 0; i < CELLS; i++)
      sum += others[i] ^ round;
  return sum;
}

// The two ends of a transition, and the same work with an indirect call for each half.
static long first_half(long total, long i, long k) { return total + (k * k ^ i); }
static long second_half(long total, long i, long k) { return total ^ (i + k); }

long (*volatile halves[2])(long, long, long) = {first_half, second_half};

long moving(long count) {
  long total = 0, k = count % 7;
  for (long i = 0; i < count; i++) {
    long first = total + (k * k ^ i);
    total = first ^ (i + k);
  }
  return total;
}

long calling(long count) {
  long total = 0, k = count % 7;
  for (long i = 0; i < count; i++)
    total = halves[1](halves[0](total, i, k), i, k);
  return total;
}
