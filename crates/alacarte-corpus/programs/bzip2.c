/* Compresses generated text of each given size and checks that it comes back. The streams
 * go to standard output. */
#include <string.h>

#include "bzlib.h"
#include "driver.h"
#include "rounds.h"

/* Words of skewed frequency, with runs, repeated passages and noise, so that the run-length coder,
 * the deep comparisons of the sort and all the Huffman tables have work to do. */
static void generate(char *text, unsigned size) {
  uint64_t state = size;
  unsigned at = 0;
  while (at < size) {
    unsigned kind = next_random(&state) % 256, length = 4 + next_random(&state) % 300;
    if (length > size - at)
      length = size - at;
    if (kind == 0) {
      memset(text + at, '-', length);
      at += length;
    } else if (kind == 1 && at > length) {
      memcpy(text + at, text + next_random(&state) % (at - length), length);
      at += length;
    } else if (kind < 6) {
      text[at++] = (char)next_random(&state);
    } else {
      unsigned vocabulary = 1 + next_random(&state) % 2000;
      uint64_t word = next_random(&state) % vocabulary;
      for (unsigned letters = 2 + word % 8; letters > 0 && at < size; letters--)
        text[at++] = 'a' + next_random(&word) % 26;
      if (at < size)
        text[at++] = kind < 30 ? '\n' : ' ';
    }
  }
}

static void round_trip(unsigned size) {
  unsigned packed_size = size + size / 50 + 1000, restored_size = size;
  char *text = allocate(size), *packed = allocate(packed_size), *restored = allocate(size);
  generate(text, size);
  require(BZ2_bzBuffToBuffCompress(packed, &packed_size, text, size, 9, 0, 0) == BZ_OK,
          "compression failed");
  require(BZ2_bzBuffToBuffDecompress(restored, &restored_size, packed, packed_size, 0, 0) == BZ_OK,
          "decompression failed");
  require(restored_size == size && memcmp(text, restored, size) == 0, "the text came back changed");
  fwrite(packed, 1, packed_size, stdout);
  free(text);
  free(packed);
  free(restored);
}

int main(int argc, char **argv) {
  require(argc >= 3, "usage: bzip2 ROUNDS BYTES...");
  for (int remaining = atoi(argv[1]); remaining > 0; remaining--) {
    start_round();
    for (int i = 2; i < argc; i++)
      round_trip(atoi(argv[i]));
  }
  finish_rounds();
  return 0;
}
