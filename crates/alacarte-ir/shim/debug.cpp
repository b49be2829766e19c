// What LLVM's C API lacks for debug records, scopes and markers. Each function forwards to LLVM.

#include "llvm/Analysis/ValueTracking.h"
#include "llvm/BinaryFormat/Dwarf.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/Module.h"
#include "llvm/Transforms/Utils/Local.h"
#include "llvm/Transforms/Utils/PromoteMemToReg.h"

using namespace llvm;

extern "C" {

DILocation *alacarte_location_in_scope(DILocation *location, DILocalScope *scope) {
  return DILocation::get(location->getContext(), location->getLine(), location->getColumn(), scope,
                         location->getInlinedAt());
}

DILocation *alacarte_location_inlined(DILocation *own, DILocation *call) {
  return DILocation::get(own->getContext(), own->getLine(), own->getColumn(), own->getScope(), call);
}

DILocation *alacarte_location_on_line(DILocation *own, unsigned line) {
  return DILocation::get(own->getContext(), line, 0, own->getScope(), own->getInlinedAt());
}

const DILocation *alacarte_location_with_discriminator(DILocation *location, unsigned discriminator) {
  return location->cloneWithDiscriminator(discriminator);
}

DILocalScope *alacarte_scope_enclosing(DILocalScope *scope) {
  auto *block = dyn_cast<DILexicalBlockBase>(scope);
  return block ? block->getScope() : nullptr;
}

DISubprogram *alacarte_scope_subprogram(DILocalScope *scope) { return scope->getSubprogram(); }

DILocalScope *alacarte_scope_add_block(DILocalScope *scope, const char *name) {
  LLVMContext &context = scope->getContext();
  auto *block = DILexicalBlock::getDistinct(context, scope, scope->getFile(), 0, 0);
  DISubprogram *subprogram = scope->getSubprogram();
  SmallVector<Metadata *> retained(subprogram->getRetainedNodes().begin(),
                                   subprogram->getRetainedNodes().end());
  retained.push_back(DIImportedEntity::get(context, dwarf::DW_TAG_imported_module, block,
                                           DINamespace::get(context, nullptr, name, false), nullptr, 0));
  subprogram->replaceRetainedNodes(MDTuple::get(context, retained));
  return block;
}

const char *alacarte_variable_name(DILocalVariable *variable, size_t *length) {
  *length = variable->getName().size();
  return variable->getName().data();
}

bool alacarte_variable_is_parameter(DILocalVariable *variable) { return variable->isParameter(); }

uint64_t alacarte_variable_bits(DILocalVariable *variable) { return variable->getSizeInBits().value_or(0); }

// Zero unless the record has one operand and no expression.
Value *alacarte_record_plain_value(DbgVariableRecord *record) {
  bool is_plain = !record->hasArgList() && record->getNumVariableLocationOps() == 1 &&
                  record->getExpression()->getNumElements() == 0;
  return is_plain ? record->getVariableLocationOp(0) : nullptr;
}

size_t alacarte_record_leaf_count(DbgVariableRecord *record) { return record->getNumVariableLocationOps(); }

const uint64_t *alacarte_record_operations(DbgVariableRecord *record, size_t *count) {
  *count = record->getExpression()->getNumElements();
  return record->getExpression()->getElements().data();
}

bool alacarte_record_is_whole_value(DbgVariableRecord *record) {
  return record->isDbgValue() && !record->getFragment() && !record->getExpression()->isDeref();
}

void alacarte_record_erase(DbgVariableRecord *record) { record->eraseFromParent(); }

void alacarte_record_insert(Instruction *before, DILocalVariable *variable, DILocation *location,
                            Value *const *leaves, size_t leaf_count, const uint64_t *operations,
                            size_t operation_count) {
  LLVMContext &context = before->getContext();
  auto *expression = DIExpression::get(context, ArrayRef(operations, operation_count));
  SmallVector<ValueAsMetadata *> operands;
  for (Value *leaf : ArrayRef(leaves, leaf_count))
    operands.push_back(ValueAsMetadata::get(leaf));
  if (operands.empty())
    operands.push_back(ValueAsMetadata::get(PoisonValue::get(Type::getInt1Ty(context))));
  // Strength reduction corrupts an expression whose only operand is not in a list.
  Metadata *operand =
      expression->isImplicit() ? DIArgList::get(context, operands) : cast<Metadata>(operands[0]);
  before->getParent()->insertDbgRecordBefore(new DbgVariableRecord(operand, variable, expression, location),
                                             before->getIterator());
}

bool alacarte_is_marker(Value *value) {
  auto *call = dyn_cast<IntrinsicInst>(value);
  return call && (call->getIntrinsicID() == Intrinsic::sideeffect || isa<PseudoProbeInst>(call));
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
  return marker->hasOperandBundles() ? marker->getOperandBundleAt(0).Inputs[0].get() : nullptr;
}

// LLVM knows that a pointer in a "deopt" bundle does not escape.
CallInst *alacarte_insert_side_effect(Instruction *before, Value *operand) {
  SmallVector<OperandBundleDef, 1> bundles;
  if (operand)
    bundles.emplace_back("deopt", ArrayRef(operand));
  auto *callee = Intrinsic::getOrInsertDeclaration(before->getModule(), Intrinsic::sideeffect);
  CallInst *call = IRBuilder<>(before).CreateCall(callee, {}, bundles);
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

// The code generator does not copy a convergent instruction.
CallInst *alacarte_insert_empty_assembly(Instruction *before) {
  IRBuilder<> builder(before);
  auto *type = FunctionType::get(builder.getVoidTy(), false);
  CallInst *call = builder.CreateCall(InlineAsm::get(type, "", "", true));
  call->setConvergent();
  call->setDoesNotThrow();
  return call;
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

bool alacarte_may_point_into_variable(Value *value) {
  SmallVector<const Value *> objects;
  if (value->getType()->isPointerTy())
    getUnderlyingObjects(value, objects);
  return any_of(objects, [](const Value *object) { return isa<AllocaInst, GlobalValue>(object); });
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
