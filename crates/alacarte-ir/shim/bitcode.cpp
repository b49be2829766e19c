// Asks bitcode who wrote it, without reading the rest.

#include "llvm/Bitcode/BitcodeReader.h"

#include <cstring>

using namespace llvm;

// The caller frees the result, which is null if the file does not say.
extern "C" char *alacarte_bitcode_producer(const char *start, size_t size) {
  auto producer = expectedToOptional(getBitcodeProducerString({StringRef(start, size), ""}));
  return producer ? strdup(producer->c_str()) : nullptr;
}
