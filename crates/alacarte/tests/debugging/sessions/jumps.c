// Clang gives scopes cleanups only when it optimizes, and they must add no step and take none away.
// gdb: break main | run | python [gdb.execute("step") for _ in range(90)] | continue
// lldb: b jumps.c:16 | b jumps.c:29 | b jumps.c:39 | run | continue | continue | v | br del -f | continue
static int total;

static int note(int value) {
  return total += value;
}

static void leave_early(int n) {
  while (n > 0) {
    int d = note(n);
    if (d >= 5) {
      int t = d * 2;
      note(t);
      return;
    }
    n--;
  }
}

static int choose(int n) {
  int sum = 0;
  for (int i = 0; i < n; i++) {
    switch (i) {
    case 0: {
      int twice = 2 * n;
      sum += twice;
      break;
    }
    default:
      for (int j = 0; j < 2; j++) {
        int k = i + j;
        sum += k;
      }
      if (i == 1) {
        int skipped = sum;
        sum = skipped + 1;
        continue;
      }
    }
    sum++;
  }
  return sum;
}

static void pick(int n) {
  switch (n) {
  case 1: {
    int one = note(0);
    note(one - total);
    break;
  }
  default: {
    int other = n;
    total += other - n;
    break;
  }
  }
}

int main(void) {
  pick(1), pick(2);
  leave_early(3);
  while (1) {
    int found = choose(3);
    if (found > 0)
      break;
  }
  do {
    int last = note(1);
    if (last % 2)
      continue;
    total += last;
  } while (total < 20);
  return 0;
}
