/* What the generated C++ programs are made of. Their functions are `f0` to `f3`. */
#pragma once

#include <stdarg.h>
#include <stdio.h>

typedef unsigned u32;

static unsigned long digest;
static u32 globals[8], fuel, *kept;
static float floats[8];
static thread_local u32 own;

#define MIX(value) (digest = (digest ^ (unsigned long)(value)) * 0x100000001b3u + 7)

struct Base {};
struct Derived : Base {};
struct Loud {
  u32 value;
  ~Loud() { MIX(value); }
};

/* Its loop is in the cleanup of the function that holds it. */
struct Slow {
  u32 trips, *target;
  __attribute__((always_inline)) ~Slow() {
    for (u32 i = 0; i < trips % 4; i++)
      MIX(*target += i);
  }
};

struct Record {
  u32 first, second, rest[3];
  u32 *inside() { return &second; }
  void add(const u32 &value) { first += value, rest[value % 3] ^= value; }
};

struct Usual {
  virtual u32 apply(u32 value) { return value + 1; }
};
struct Rare : Usual {
  u32 apply(u32 value) override { return value % 11 ? value * 3 : throw 5L; }
};
static Usual usual;
static Rare rare;
static Usual *objects[] = {&usual, &usual, &usual, &rare};

__attribute__((noinline)) static void maybe_throw(u32 choice) {
  switch (choice % 13) {
  case 0: throw Base();
  case 1: throw Derived();
  case 2: throw Loud{choice};
  case 3: throw (int)choice;
  }
}

static void touch(u32 *address) { *address += 3; }
static void keep(u32 *address) { kept = address; }

struct Large {
  unsigned long words[5];
};

static Large grow(Large large, u32 step) {
  for (u32 i = 0; i < 5; i++)
    large.words[i] += step * i;
  return large;
}

static u32 variadic(u32 trips, ...) {
  u32 sum = 0;
  for (u32 i = 0; i < trips % 3; i++)
    sum += i;
  va_list list;
  va_start(list, trips);
  for (u32 i = 0; i < 2; i++)
    sum = sum * 5 + va_arg(list, u32);
  va_end(list);
  return sum;
}

typedef u32 Function(u32 a, u32 b, u32 *q);
static Function f0, f1, f2, f3;

int main() {
  static Function *volatile functions[] = {f0, f1, f2, f3};
  for (u32 round = 0; round < 40; round++) {
    fuel = 200;
    try {
      u32 result = functions[round % 4](round * 7 / 4 + 4, round / 9, globals + round % 8);
      MIX(result);
    } catch (Base &) {
      MIX(1);
    } catch (...) {
      MIX(2);
    }
  }
  for (u32 i = 0; i < 8; i++)
    MIX(globals[i] + (u32)floats[i]);
  printf("%lx\n", digest);
}
