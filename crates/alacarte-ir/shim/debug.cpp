// What LLVM's C API lacks for debug records and scopes. Each function forwards to LLVM.

#include "llvm/BinaryFormat/Dwarf.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/DebugProgramInstruction.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"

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

DILocation *alacarte_location_carried(DILocation *own) {
  return DILocation::get(own->getContext(), own->getLine(), 0, own->getScope(), own->getInlinedAt(), true);
}

DILocalScope *alacarte_scope_enclosing(DILocalScope *scope) {
  auto *block = dyn_cast<DILexicalBlockBase>(scope);
  return block ? block->getScope() : nullptr;
}

DISubprogram *alacarte_scope_subprogram(DILocalScope *scope) { return scope->getSubprogram(); }

DILocalScope *alacarte_scope_add_block(DILocalScope *scope) {
  LLVMContext &context = scope->getContext();
  auto *block = DILexicalBlock::getDistinct(context, scope, scope->getFile(), 0, 0);
  DISubprogram *subprogram = scope->getSubprogram();
  SmallVector<Metadata *> retained(subprogram->getRetainedNodes().begin(),
                                   subprogram->getRetainedNodes().end());
  retained.push_back(DIImportedEntity::get(context, dwarf::DW_TAG_imported_module, block,
                                           DINamespace::get(context, nullptr, "__alacarte", false), nullptr,
                                           0));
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

DILocalVariable *alacarte_variable_new(DILocalScope *scope, const char *name, uint64_t bits) {
  LLVMContext &context = scope->getContext();
  auto *type = DIBasicType::get(context, dwarf::DW_TAG_base_type, "bits", bits, 0, dwarf::DW_ATE_unsigned,
                                DINode::FlagZero);
  return DILocalVariable::get(context, scope, name, nullptr, 0, type, 0, DINode::FlagArtificial, 0, nullptr);
}

bool alacarte_variable_is_artificial(DILocalVariable *variable) { return variable->isArtificial(); }

void alacarte_record_declare(Instruction *before, DILocalVariable *variable, DILocation *location,
                             Value *slot, uint64_t offset) {
  auto *expression = DIExpression::prepend(DIExpression::get(before->getContext(), {}),
                                           DIExpression::ApplyOffset, int64_t(offset));
  before->getParent()->insertDbgRecordBefore(
      DbgVariableRecord::createDVRDeclare(slot, variable, expression, location), before->getIterator());
}
}
