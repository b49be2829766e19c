// What LLVM's C API lacks for markers, and for the questions that decide where they go.

#include "llvm/Analysis/BlockFrequencyInfo.h"
#include "llvm/Analysis/BranchProbabilityInfo.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/Module.h"
#include "llvm/Transforms/Utils/Local.h"
#include "llvm/Transforms/Utils/PromoteMemToReg.h"

using namespace llvm;

namespace {

// Mirrors `Sight` in src/marker.rs.
enum Sight : uint8_t { Nothing, Itself, Memory, Opaque };

constexpr StringLiteral OPAQUE = "alacarte.opaque";

} // namespace

extern "C" {

bool alacarte_is_marker(Value *value) {
  auto *call = dyn_cast<CallInst>(value);
  Function *callee = call ? call->getCalledFunction() : nullptr;
  switch (callee ? callee->getIntrinsicID() : Intrinsic::trap) {
  case Intrinsic::sideeffect:
  case Intrinsic::pseudoprobe:
    return true;
  case Intrinsic::var_annotation:
    return isa<ConstantPointerNull>(call->getArgOperand(1));
  case Intrinsic::not_intrinsic:
    return callee->getName() == OPAQUE;
  default:
    return false;
  }
}

// The first marker after `after`, or from the start if that is null.
Instruction *alacarte_next_marker(Function *function, Instruction *after) {
  for (auto block = after ? after->getParent()->getIterator() : function->begin(); block != function->end();
       ++block) {
    auto first = after ? std::next(std::exchange(after, nullptr)->getIterator()) : block->begin();
    for (Instruction &instruction : make_range(first, block->end()))
      if (alacarte_is_marker(&instruction))
        return &instruction;
  }
  return nullptr;
}

Value *alacarte_marker_operand(CallInst *marker) {
  return marker->getIntrinsicID() == Intrinsic::pseudoprobe || marker->data_operands_empty()
             ? nullptr
             : marker->getOperand(0);
}

// LLVM knows that a pointer in a "deopt" bundle does not escape, and that a call with one may read.
CallInst *alacarte_insert_side_effect(Instruction *before, Value *operand) {
  OperandBundleDef bundle("deopt", ArrayRef(&operand, operand ? 1 : 0));
  auto *callee = Intrinsic::getOrInsertDeclaration(before->getModule(), Intrinsic::sideeffect);
  CallInst *call = IRBuilder<>(before).CreateCall(callee, {}, bundle);
  call->setMemoryEffects(MemoryEffects::inaccessibleMemOnly());
  call->setCannotMerge();
  return call;
}

CallInst *alacarte_insert_probe(Instruction *before) {
  IRBuilder<> builder(before);
  Value *zero = builder.getInt64(0);
  CallInst *call = builder.CreateIntrinsic(Intrinsic::pseudoprobe, {},
                                           {zero, zero, builder.getInt32(0), builder.getInt64(-1)});
  call->setCannotMerge();
  return call;
}

CallInst *alacarte_insert_exposure(Instruction *before, Value *address) {
  IRBuilder<> builder(before);
  Value *none = ConstantPointerNull::get(builder.getPtrTy());
  CallInst *call = builder.CreateIntrinsic(Intrinsic::var_annotation, {address->getType(), none->getType()},
                                           {address, none, none, builder.getInt32(0), none});
  call->addParamAttr(
      0, Attribute::getWithCaptureInfo(call->getContext(), CaptureInfo(CaptureComponents::ReadProvenance)));
  call->setCannotMerge();
  return call;
}

void alacarte_set_marker_sight(CallInst *marker, Sight sight) {
  MemoryEffects own = MemoryEffects::inaccessibleMemOnly();
  marker->setMemoryEffects(sight == Nothing  ? MemoryEffects::none()
                           : sight == Itself ? own
                                             : own | MemoryEffects::readOnly());
  Module &module = *marker->getModule();
  if (sight == Opaque && marker->getIntrinsicID() == Intrinsic::sideeffect)
    marker->setCalledFunction(module.getOrInsertFunction(OPAQUE, marker->getFunctionType(),
                                                         marker->getCalledFunction()->getAttributes()));
  else if (sight != Opaque && !marker->getIntrinsicID())
    marker->setCalledFunction(Intrinsic::getOrInsertDeclaration(&module, Intrinsic::sideeffect));
}

bool alacarte_marker_reads_memory(CallInst *marker) { return !marker->onlyAccessesInaccessibleMemory(); }

// The list has a variable and an offset for each piece.
void alacarte_set_pieces(Instruction *slot, Metadata *const *variables, const uint64_t *offsets,
                         size_t count) {
  LLVMContext &context = slot->getContext();
  SmallVector<Metadata *> list;
  for (size_t index = 0; index < count; index++)
    list.append({variables[index],
                 ConstantAsMetadata::get(ConstantInt::get(Type::getInt64Ty(context), offsets[index]))});
  slot->setMetadata("alacarte.pieces", MDNode::get(context, list));
}

// Null past the last.
Metadata *alacarte_piece(Instruction *slot, unsigned index, uint64_t *offset) {
  MDNode *list = slot->getMetadata("alacarte.pieces");
  if (!list || index >= list->getNumOperands() / 2)
    return nullptr;
  *offset = mdconst::extract<ConstantInt>(list->getOperand(2 * index + 1))->getZExtValue();
  return list->getOperand(2 * index);
}

uint8_t alacarte_marker_label(Instruction *marker, Metadata **variable) {
  MDNode *label = marker->getMetadata("alacarte");
  if (!label)
    return 0;
  *variable = label->getOperand(1);
  return mdconst::extract<ConstantInt>(label->getOperand(0))->getZExtValue();
}

void alacarte_set_marker_label(Instruction *marker, uint8_t number, Metadata *variable) {
  LLVMContext &context = marker->getContext();
  Metadata *boxed = ConstantAsMetadata::get(ConstantInt::get(Type::getInt8Ty(context), number));
  marker->setMetadata("alacarte", MDNode::get(context, {boxed, variable}));
}

bool alacarte_is_essential(Instruction *instruction) {
  return !alacarte_is_marker(instruction) && !isa<AssumeInst>(instruction) &&
         !wouldInstructionBeTriviallyDead(instruction);
}

bool alacarte_is_real_call(Instruction *instruction) {
  auto *call = dyn_cast<CallBase>(instruction);
  if (auto *memory = dyn_cast<MemIntrinsic>(instruction))
    return !isa<Constant>(memory->getLength());
  return call && !isa<IntrinsicInst>(call) && !call->isInlineAsm();
}

bool alacarte_is_promotable(Value *value) {
  auto *slot = dyn_cast<AllocaInst>(value);
  return slot && slot->isStaticAlloca() && !slot->isArrayAllocation() && isAllocaPromotable(slot);
}

bool alacarte_is_speculable(Instruction *instruction) { return isSafeToSpeculativelyExecute(instruction); }

// Returns how many objects `pointer` may be derived from, and writes at most `room` of them.
size_t alacarte_origins(Value *pointer, const Value **origins, size_t room) {
  SmallVector<const Value *> objects;
  if (pointer->getType()->isPointerTy())
    getUnderlyingObjects(pointer, objects);
  std::copy_n(objects.begin(), std::min(room, objects.size()), origins);
  return objects.size();
}

void alacarte_frequencies(Function *function, double *frequencies) {
  DominatorTree dominators(*function);
  LoopInfo loops(dominators);
  BranchProbabilityInfo branches(*function, loops, nullptr, &dominators);
  BlockFrequencyInfo blocks(*function, branches, loops);
  for (BasicBlock &block : *function)
    *frequencies++ =
        double(blocks.getBlockFreq(&block).getFrequency()) / double(blocks.getEntryFreq().getFrequency());
}

// False if the address has more than one variable index, or no fixed scale.
bool alacarte_address_terms(GetElementPtrInst *address, uint64_t *offset, Value **index, uint64_t *scale) {
  SmallMapVector<Value *, APInt, 4> indices;
  APInt constant(64, 0);
  const DataLayout &layout = address->getDataLayout();
  if (layout.getIndexTypeSizeInBits(address->getType()) != 64 ||
      !address->collectOffset(layout, 64, indices, constant) || indices.size() > 1)
    return false;
  *offset = constant.getZExtValue();
  for (auto &[value, factor] : indices)
    *index = value, *scale = factor.getZExtValue();
  return true;
}

Instruction *alacarte_first_insertion_point(BasicBlock *block) { return &*block->getFirstInsertionPt(); }
}
