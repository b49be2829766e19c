volatile int sink;

__attribute__((noinline)) int lookup(int *cells, int key) {
  int slot = key % 7;
  sink = slot;
  return cells[sink];
}

__attribute__((noinline)) int serve(int request, int *cells) {
  int key = request * 10 + 4;
  return lookup(cells, key) + 1;
}

int main(int count, char **words) { return serve(count + 2, (int *)words[count]); }
