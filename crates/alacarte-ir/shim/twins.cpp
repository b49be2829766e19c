// Gives a function a twin that debuggers take for its unoptimized self.

#include "llvm/BinaryFormat/Dwarf.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/Cloning.h"

using namespace llvm;

namespace {

// Cloning shares all types, but the length of a variable array is a variable of one function.
Metadata *withOwnLengths(Metadata *own, ValueToValueMapTy &map) {
  auto *node = dyn_cast_or_null<MDNode>(own);
  auto *composite = dyn_cast_or_null<DICompositeType>(own);
  bool is_array = composite && composite->getTag() == dwarf::DW_TAG_array_type;
  if (isa_and_present<DILocalVariable>(own))
    return map.getMappedMD(own).value_or(own);
  if (!is_array && !isa_and_present<DIDerivedType, DISubrange, MDTuple>(own))
    return own;
  TempMDNode copy = node->clone();
  for (auto [index, operand] : enumerate(node->operands()))
    copy->replaceOperandWith(index, withOwnLengths(operand, map));
  return MDNode::replaceWithUniqued(std::move(copy));
}

void mendVariableArrays(Function &copy, ValueToValueMapTy &map) {
  bool has_length = false;
  for (Instruction &instruction : instructions(copy))
    for (DbgVariableRecord &record : filterDbgVars(instruction.getDbgRecordRange())) {
      DILocalVariable *variable = record.getVariable();
      has_length |= variable->getName().starts_with("__vla_expr");
      if (!has_length)
        continue;
      TempMDNode heir = variable->MDNode::clone();
      for (auto [index, operand] : enumerate(variable->operands()))
        if (operand == variable->getRawType())
          heir->replaceOperandWith(index, withOwnLengths(operand, map));
      record.setVariable(cast<DILocalVariable>(MDNode::replaceWithUniqued(std::move(heir))));
    }
}

} // namespace

extern "C" {

Function *alacarte_clone_unoptimized(Function *function) {
  ValueToValueMapTy map;
  DISubprogram *own = function->getSubprogram();
  if (!own)
    return CloneFunction(function, map);
  auto *twin = DISubprogram::getDistinct(
      own->getContext(), own->getScope(), own->getName(), own->getLinkageName(), own->getFile(),
      own->getLine(), own->getType(), own->getScopeLine(), own->getContainingType(), own->getVirtualIndex(),
      own->getThisAdjustment(), own->getFlags() & ~DINode::FlagAllCallsDescribed,
      own->getSPFlags() & ~DISubprogram::SPFlagOptimized, own->getUnit(), own->getTemplateParams(),
      own->getDeclaration(), nullptr, own->getThrownTypes(), own->getAnnotations(), own->getTargetFuncName());
  map.MD()[own].reset(twin);
  Function *copy = CloneFunction(function, map);
  for (Instruction &instruction : instructions(copy))
    if (DILocation *at = instruction.getDebugLoc(); at && at->getScope()->getSubprogram() == twin)
      instruction.setDebugLoc(at->getWithoutAtom());
  mendVariableArrays(*copy, map);
  // Each variable that is left has a declaration, but a `using` is known only from this list.
  SmallVector<Metadata *> imports;
  for (DINode *node : own->getRetainedNodes())
    if (auto *import = dyn_cast<DIImportedEntity>(node))
      if (auto scope = map.getMappedMD(import->getScope()))
        imports.push_back(DIImportedEntity::get(own->getContext(), import->getTag(), cast<DIScope>(*scope),
                                                import->getEntity(), import->getFile(), import->getLine(),
                                                import->getName(), import->getElements()));
  twin->replaceRetainedNodes(MDTuple::get(own->getContext(), imports));
  return copy;
}

// Each pair is the subprogram of a function and that of its twin.
void alacarte_share_statics(Module *module, DISubprogram *const (*pairs)[2], size_t count) {
  DenseMap<DIScope *, DISubprogram *> twins;
  for (auto &[own, twin] : ArrayRef(pairs, count))
    twins[own] = twin;
  DenseMap<Metadata *, GlobalVariable *> homes;
  for (GlobalVariable &global : module->globals()) {
    SmallVector<DIGlobalVariableExpression *> descriptions;
    global.getDebugInfo(descriptions);
    for (DIGlobalVariableExpression *each : descriptions)
      homes[each] = &global;
  }
  LLVMContext &context = module->getContext();
  for (DICompileUnit *unit : module->debug_compile_units()) {
    SmallVector<Metadata *> all(unit->getGlobalVariables().begin(), unit->getGlobalVariables().end());
    for (DIGlobalVariableExpression *each : unit->getGlobalVariables()) {
      DIGlobalVariable *own = each->getVariable();
      auto *scope = dyn_cast_or_null<DILocalScope>(own->getScope());
      DISubprogram *twin = scope ? twins.lookup(scope->getSubprogram()) : nullptr;
      if (!twin)
        continue;
      auto *variable = DIGlobalVariable::getDistinct(context, twin, own->getName(), own->getLinkageName(),
                                                     own->getFile(), own->getLine(), own->getType(),
                                                     own->isLocalToUnit(), own->isDefinition(), nullptr,
                                                     nullptr, own->getAlignInBits(), nullptr);
      auto *copy = DIGlobalVariableExpression::get(context, variable, each->getExpression());
      all.push_back(copy);
      if (GlobalVariable *home = homes.lookup(each))
        home->addDebugInfo(copy);
    }
    unit->replaceGlobalVariables(MDTuple::get(context, all));
  }
}

void alacarte_record_relocate(DbgVariableRecord *record, Value *storage, bool is_indirect, int64_t offset) {
  record->replaceVariableLocationOp(0U, storage);
  record->setExpression(
      DIExpression::prepend(record->getExpression(), is_indirect ? DIExpression::DerefBefore : 0, offset));
}

void alacarte_isolate_return(InvokeInst *call) {
  BasicBlock *next = call->getNormalDest();
  if (!next->getSinglePredecessor() || isa<PHINode>(next->front()))
    SplitBlockPredecessors(next, {call->getParent()}, "");
}

BasicBlock *alacarte_case_for(SwitchInst *choice, ConstantInt *constant) {
  return choice->findCaseValue(constant)->getCaseSuccessor();
}

void alacarte_pass_as_nest(CallBase *call, unsigned index) { call->addParamAttr(index, Attribute::Nest); }

const char *alacarte_comdat_name(Function *function, size_t *length) {
  StringRef name = function->hasComdat() ? function->getComdat()->getName() : "";
  *length = name.size();
  return name.data();
}
}
