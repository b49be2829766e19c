volatile int sink;

int main(int count, char **words) {
  for (int i = 0; i < count + 10; i++) {
    int square = i * i;
    sink = square;
  }
  return !words;
}
