// Reads of bitcode no more than is asked for.

#include "llvm/Analysis/InlineCost.h"
#include "llvm/Bitcode/BitcodeReader.h"
#include "llvm/Bitcode/LLVMBitCodes.h"
#include "llvm/Bitstream/BitstreamReader.h"
#include "llvm/IR/InstrTypes.h"
#include "llvm/IR/Verifier.h"
#include "llvm/Transforms/Utils/Cloning.h"

#include <cstring>

using namespace llvm;

namespace {

// A body begins with the number of its blocks, and then has its constants, assembly among them.
std::optional<bool> hasAssemblyOrLabel(BitstreamCursor cursor) {
  if (errorToBool(cursor.EnterSubBlock(bitc::FUNCTION_BLOCK_ID)))
    return {};
  bool is_inside = false;
  while (auto entry = expectedToOptional(cursor.advance())) {
    if (entry->Kind == BitstreamEntry::Error)
      return {};
    if (entry->Kind == BitstreamEntry::Record) {
      auto code = expectedToOptional(cursor.skipRecord(entry->ID));
      if (!code)
        return {};
      if (is_inside && (*code == bitc::CST_CODE_INLINEASM || *code == bitc::CST_CODE_BLOCKADDRESS))
        return true;
      if (!is_inside && *code != bitc::FUNC_CODE_DECLAREBLOCKS)
        return false;
    } else if (entry->Kind == BitstreamEntry::EndBlock || entry->ID != bitc::CONSTANTS_BLOCK_ID) {
      return false;
    } else if (errorToBool(cursor.EnterSubBlock(entry->ID))) {
      return {};
    } else {
      is_inside = true;
    }
  }
  return {};
}

} // namespace

extern "C" {

// The caller frees the result, which is null if the file does not say.
char *alacarte_bitcode_producer(const char *start, size_t size) {
  auto producer = expectedToOptional(getBitcodeProducerString({StringRef(start, size), ""}));
  return producer ? strdup(producer->c_str()) : nullptr;
}

// Reports each body of the first module, in order. Returns false if the file makes no sense.
bool alacarte_skim(const char *start, size_t size, void (*report)(void *, bool is_special), void *listener) {
  BitstreamCursor cursor(StringRef(start, size));
  std::optional<BitstreamBlockInfo> abbreviations;
  if (!expectedToOptional(cursor.Read(32)))
    return false;
  while (auto entry = expectedToOptional(cursor.advance())) {
    if (entry->Kind == BitstreamEntry::Error || entry->Kind == BitstreamEntry::EndBlock)
      return entry->Kind == BitstreamEntry::EndBlock;
    if (entry->Kind == BitstreamEntry::Record) {
      if (!expectedToOptional(cursor.skipRecord(entry->ID)))
        return false;
    } else if (entry->ID == bitc::MODULE_BLOCK_ID) {
      if (errorToBool(cursor.EnterSubBlock(entry->ID)))
        return false;
    } else if (entry->ID == bitc::BLOCKINFO_BLOCK_ID) {
      abbreviations = expectedToOptional(cursor.ReadBlockInfoBlock()).value_or(std::nullopt);
      if (!abbreviations)
        return false;
      cursor.setBlockInfo(&*abbreviations);
    } else {
      bool is_body = entry->ID == bitc::FUNCTION_BLOCK_ID;
      std::optional<bool> is_special = is_body ? hasAssemblyOrLabel(cursor) : false;
      if (!is_special || errorToBool(cursor.SkipBlock()))
        return false;
      if (is_body)
        report(listener, *is_special);
    }
  }
  return false;
}

bool alacarte_is_unread(Function *function) { return function->isMaterializable(); }

LLVMErrorRef alacarte_read_body(Function *function) { return wrap(function->materialize()); }

// The caller frees the result, which is null for a valid function.
char *alacarte_verify_function(Function *function) {
  std::string faults;
  raw_string_ostream stream(faults);
  return verifyFunction(*function, &stream) ? strdup(faults.c_str()) : nullptr;
}

// What the pass `always-inline` would do if `call` went to `body`.
void alacarte_inline_body(CallBase *call, Function *body) {
  if (body->getFunctionType() != call->getFunctionType() ||
      call->getAttributes().hasFnAttr(Attribute::NoInline) || !isInlineViable(*body).isSuccess())
    return;
  Value *callee = call->getCalledOperand();
  InlineFunctionInfo effects;
  call->setCalledOperand(body);
  if (!InlineFunction(*call, effects, true).isSuccess())
    call->setCalledOperand(callee);
}
}
