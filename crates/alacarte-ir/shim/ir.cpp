// What LLVM's C API lacks for reading, watching and copying IR. Each function forwards to LLVM.

#include "llvm/Analysis/AssumptionCache.h"
#include "llvm/Analysis/CaptureTracking.h"
#include "llvm/Analysis/Utils/Local.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/ModuleSlotTracker.h"
#include "llvm/IR/Operator.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/Cloning.h"
#include "llvm/Transforms/Utils/GlobalStatus.h"
#include "llvm/Transforms/Utils/Local.h"
#include "llvm/Transforms/Utils/ModuleUtils.h"
#include "llvm/Transforms/Utils/PromoteMemToReg.h"
#include "llvm/Transforms/Utils/ValueMapper.h"
#include <deque>

using namespace llvm;

namespace {

// These structures mirror those in src/shim.rs and src/snapshot.rs.
struct Row {
  Value *value;
  uint32_t operands_start, operands_end;
  uint8_t opcode, flags, predicate;
};

struct Rows {
  Row *rows;
  size_t row_count;
  Value **operands;
  size_t operand_count;
};

struct Traits {
  const void *type, *tags[3];
  bool reads, writes, ordered, is_pure_call, may_trap, may_poison, is_static_alloca, returns_twice,
      is_musttail, is_token, names_frame_pointer;
};

struct Watcher;

struct Watch final : CallbackVH {
  Watcher &watcher;
  uint32_t id;
  Watch(Value *value, Watcher &watcher, uint32_t id) : CallbackVH(value), watcher(watcher), id(id) {}
  void deleted() override;
  void allUsesReplacedWith(Value *replacement) override;
};

struct Watcher {
  void (*report)(void *, uint32_t, Value *, Value *);
  void *listener;
  std::deque<Watch> watches;
};

void Watch::deleted() {
  watcher.report(watcher.listener, id, getValPtr(), nullptr);
  setValPtr(nullptr);
}

void Watch::allUsesReplacedWith(Value *replacement) {
  watcher.report(watcher.listener, id, getValPtr(), replacement);
}

void copySignature(const Function *function, Function *copy) {
  copy->setAttributes(function->getAttributes());
  copy->setCallingConv(function->getCallingConv());
}

// Stands for each global of another module by the one of the same name, declaring it if need be.
struct Declarer final : ValueMaterializer {
  Module &module;
  explicit Declarer(Module &module) : module(module) {}

  Value *materialize(Value *value) override {
    auto *global = dyn_cast<GlobalValue>(value);
    if (!global || global->getParent() == &module)
      return nullptr;
    if (auto *known = module.getNamedValue(global->getName()))
      return known;
    auto linkage =
        global->hasExternalWeakLinkage() ? GlobalValue::ExternalWeakLinkage : GlobalValue::ExternalLinkage;
    if (auto *function = dyn_cast<Function>(global)) {
      auto *copy = Function::Create(function->getFunctionType(), linkage, function->getName(), module);
      copySignature(function, copy);
      copy->setDSOLocal(function->isDSOLocal());
      return copy;
    }
    auto *variable = dyn_cast<GlobalVariable>(global);
    auto *copy = new GlobalVariable(module, global->getValueType(), variable && variable->isConstant(),
                                    linkage, nullptr, global->getName(), nullptr,
                                    global->getThreadLocalMode(), global->getAddressSpace());
    if (variable)
      copy->copyAttributesFrom(variable);
    return copy;
  }
};

} // namespace

extern "C" {

// A row for each block, followed by one for each of its instructions. A phi's operands are
// followed by its incoming blocks. Fills the arrays as far as their counts allow, and sets the
// counts to what the whole function needs.
void alacarte_rows(Function *function, Rows *out) {
  const Rows room = *out;
  uint32_t rows = 0, operands = 0;
  auto add_row = [&](Row row) {
    if (rows++ < room.row_count)
      room.rows[rows - 1] = row;
  };
  auto add_operand = [&](Value *operand) {
    if (operands++ < room.operand_count)
      room.operands[operands - 1] = operand;
  };
  for (BasicBlock &block : *function) {
    add_row({&block, operands, operands, 0, 0, 0});
    for (Instruction &instruction : block) {
      uint32_t start = operands;
      for_each(instruction.operand_values(), add_operand);
      if (auto *phi = dyn_cast<PHINode>(&instruction))
        for_each(phi->blocks(), add_operand);
      auto *compare = dyn_cast<CmpInst>(&instruction);
      add_row({&instruction, start, operands, uint8_t(instruction.getOpcode()),
               uint8_t(instruction.getRawSubclassOptionalData()),
               uint8_t(compare ? unsigned(compare->getPredicate()) : 0)});
    }
  }
  out->row_count = rows;
  out->operand_count = operands;
}

void alacarte_traits(Instruction *instruction, Traits *traits) {
  *traits = {};
  traits->type = instruction->getType();
  if (isa<LoadInst, StoreInst>(instruction)) {
    AAMDNodes tags = instruction->getAAMetadata();
    traits->type = getLoadStoreType(instruction);
    traits->tags[0] = tags.TBAA;
    traits->tags[1] = tags.Scope;
    traits->tags[2] = tags.NoAlias;
  } else if (auto *address = dyn_cast<GetElementPtrInst>(instruction)) {
    traits->tags[0] = address->getSourceElementType();
  } else if (auto *slot = dyn_cast<AllocaInst>(instruction)) {
    traits->is_static_alloca = slot->isStaticAlloca();
  } else if (auto *call = dyn_cast<CallBase>(instruction)) {
    traits->returns_twice = call->hasFnAttr(Attribute::ReturnsTwice);
    traits->is_musttail = call->isMustTailCall();
    if (auto *assembly = dyn_cast<InlineAsm>(call->getCalledOperand()))
      traits->names_frame_pointer = StringRef(assembly->getAsmString()).contains_insensitive("rbp");
    if (auto *intrinsic = dyn_cast<IntrinsicInst>(call)) {
      traits->is_pure_call = call->doesNotAccessMemory() && !call->mayHaveSideEffects() &&
                             !call->isConvergent() && !call->hasOperandBundles();
      traits->may_trap = !call->hasFnAttr(Attribute::Speculatable);
      if (intrinsic->isAssumeLikeIntrinsic() && !intrinsic->isLifetimeStartOrEnd())
        return;
    }
  }
  traits->reads = instruction->mayReadFromMemory();
  traits->writes = instruction->mayWriteToMemory();
  traits->ordered = instruction->isVolatile() || instruction->isAtomic();
  traits->is_token = instruction->getType()->isTokenTy() || instruction->getType()->isX86_AMXTy() ||
                     instruction->getType()->isScalableTy();
  if (instruction->isIntDivRem())
    traits->may_trap = !isSafeToSpeculativelyExecute(instruction);
  if (!traits->reads && !traits->writes && !instruction->isTerminator() &&
      !isa<AllocaInst, PHINode>(instruction))
    traits->may_poison = canCreateUndefOrPoison(cast<Operator>(instruction), false);
}

bool alacarte_is_undefined(Constant *constant) {
  if (isa<UndefValue>(constant))
    return true;
  return isa<ConstantAggregate>(constant) && any_of(constant->operand_values(), [](Value *element) {
           return alacarte_is_undefined(cast<Constant>(element));
         });
}

void alacarte_drop_poison_flags(Instruction *instruction) { instruction->dropPoisonGeneratingFlags(); }

bool alacarte_may_be_captured(Value *pointer) { return PointerMayBeCaptured(pointer, true); }

void alacarte_infer_captures(Argument *parameter) {
  if (PointerMayBeCaptured(parameter, false))
    return;
  CaptureInfo captures = PointerMayBeCaptured(parameter, true) ? CaptureInfo::retOnly() : CaptureInfo::none();
  parameter->addAttr(Attribute::getWithCaptureInfo(parameter->getContext(), captures));
}

Watcher *alacarte_watcher_new(void (*report)(void *, uint32_t, Value *, Value *), void *listener) {
  return new Watcher{report, listener, {}};
}

void alacarte_watch(Watcher *watcher, Value *value, uint32_t id) {
  watcher->watches.emplace_back(value, *watcher, id);
}

void alacarte_watcher_free(Watcher *watcher) { delete watcher; }

// Gives the declaration `copy`, in any module, the body of `function`, which has no debug
// information. CloneFunctionInto would spend most of its time on a handle for each value.
void alacarte_copy_body(Function *function, Function *copy) {
  DenseMap<const Value *, Value *> locals(function->getInstructionCount() + function->size());
  copy->copyAttributesFrom(function);
  copy->copyMetadata(function, 0);
  for (auto [from, to] : zip(function->args(), copy->args())) {
    locals[&from] = &to;
    to.setName(from.getName());
  }
  for (BasicBlock &block : *function) {
    BasicBlock *own = BasicBlock::Create(copy->getContext(), block.getName(), copy);
    locals[&block] = own;
    for (Instruction &instruction : block) {
      Instruction *clone = instruction.clone();
      clone->insertInto(own, own->end());
      clone->setName(instruction.getName());
      locals[&instruction] = clone;
    }
  }
  ValueToValueMapTy constants;
  for (BasicBlock &block : *function)
    if (BlockAddress *label = BlockAddress::lookup(&block))
      constants[label] = BlockAddress::get(cast<BasicBlock>(locals[&block]));
  Declarer declarer(*copy->getParent());
  ValueMapper mapper(constants, RF_NoModuleLevelChanges, nullptr, &declarer);
  auto remap = [&](User &user) {
    for (Use &operand : user.operands())
      if (isa<Instruction, Argument, BasicBlock>(operand))
        operand = locals[operand];
      else if (isa<Constant>(operand) && !isa<ConstantData>(operand))
        operand = mapper.mapValue(*operand);
      else if (auto *wrapper = dyn_cast<MetadataAsValue>(operand))
        if (auto *local = dyn_cast<LocalAsMetadata>(wrapper->getMetadata()))
          operand = MetadataAsValue::get(copy->getContext(), LocalAsMetadata::get(locals[local->getValue()]));
  };
  remap(*copy);
  for (Instruction &instruction : instructions(copy)) {
    remap(instruction);
    if (auto *phi = dyn_cast<PHINode>(&instruction))
      for (unsigned index = 0; index < phi->getNumIncomingValues(); index++)
        phi->setIncomingBlock(index, cast<BasicBlock>(locals[phi->getIncomingBlock(index)]));
  }
}

Function *alacarte_clone_function(Function *function) {
  if (function->getSubprogram() || !function->getParent()->debug_compile_units().empty()) {
    ValueToValueMapTy map;
    return CloneFunction(function, map);
  }
  Function *copy = Function::Create(function->getFunctionType(), function->getLinkage(),
                                    function->getAddressSpace(), function->getName(), function->getParent());
  alacarte_copy_body(function, copy);
  return copy;
}

void alacarte_move_function(Function *function, Module *module) {
  function->removeFromParent();
  module->getFunctionList().push_back(function);
  ValueToValueMapTy map;
  Declarer declarer(*module);
  RemapFunction(*function, map, RF_IgnoreMissingLocals | RF_ReuseAndMutateDistinctMDs, nullptr, &declarer);
}

Value *alacarte_import_constant(Constant *constant, Module *module) {
  ValueToValueMapTy map;
  Declarer declarer(*module);
  return MapValue(constant, map, RF_None, nullptr, &declarer);
}

void alacarte_replace_label(BasicBlock *block, Constant *replacement) {
  if (BlockAddress *label = BlockAddress::lookup(block)) {
    label->replaceAllUsesWith(replacement);
    label->destroyConstant();
  }
}

bool alacarte_has_label(BasicBlock *block) { return block->hasAddressTaken(); }

void alacarte_copy_signature(Function *function, Function *copy) { copySignature(function, copy); }

void alacarte_delete_body(Function *function) { function->deleteBody(); }

void alacarte_set_entry_count(Function *function, uint64_t count) { function->setEntryCount(count); }

void alacarte_set_dso_local(GlobalValue *global, bool local) { global->setDSOLocal(local); }

BasicBlock *alacarte_split_block(Instruction *first) { return first->getParent()->splitBasicBlock(first); }

void alacarte_move_before(Instruction *instruction, Instruction *next) {
  instruction->moveBefore(next->getIterator());
}

void alacarte_remove_predecessor(BasicBlock *block, BasicBlock *predecessor) {
  block->removePredecessor(predecessor, true);
}

void alacarte_remove_unreachable_blocks(Function *function) {
  EliminateUnreachableBlocks(*function, nullptr, true);
}

void alacarte_promote(AllocaInst **slots, size_t count) {
  DominatorTree dominators(*slots[0]->getFunction());
  PromoteMemToReg({slots, count}, dominators);
}

// What the pass `mem2reg` does, without the cost of a pass manager.
void alacarte_promote_all(Function *function) {
  std::optional<DominatorTree> dominators;
  AssumptionCache assumptions(*function);
  while (true) {
    SmallVector<AllocaInst *> slots;
    for (Instruction &instruction : function->getEntryBlock())
      if (auto *slot = dyn_cast<AllocaInst>(&instruction); slot && isAllocaPromotable(slot))
        slots.push_back(slot);
    if (slots.empty())
      return;
    if (!dominators)
      dominators.emplace(*function);
    PromoteMemToReg(slots, *dominators, &assumptions);
  }
}

void alacarte_fold_terminator(BasicBlock *block) { ConstantFoldTerminator(block); }

bool alacarte_is_non_integral(Module *module, unsigned space) {
  return module->getDataLayout().isNonIntegralAddressSpace(space);
}

// The bytes that a `getelementptr` adds to its pointer, computed just before it.
Value *alacarte_emit_offset(GetElementPtrInst *address) {
  IRBuilder<> builder(address);
  Value *offset = emitGEPOffset(&builder, address->getDataLayout(), address, true);
  return builder.CreateSExtOrTrunc(offset, builder.getInt64Ty());
}

bool alacarte_constant_offset(GetElementPtrInst *address, int64_t *bytes) {
  APInt offset(address->getDataLayout().getIndexTypeSizeInBits(address->getType()), 0);
  if (!address->getType()->isPointerTy() ||
      !address->accumulateConstantOffset(address->getDataLayout(), offset))
    return false;
  *bytes = offset.getSExtValue();
  return true;
}

// The innermost part of `type` that begins at `bytes`, or null.
Type *alacarte_part_at(Module *module, Type *type, uint64_t bytes) {
  APInt offset(64, bytes);
  while (module->getDataLayout().getGEPIndexForOffset(type, offset))
    ;
  return offset.isZero() && type->isSingleValueType() ? type : nullptr;
}

// 0: never written. 1: accessed only by name. 2: its address is taken.
uint8_t alacarte_variable_usage(GlobalVariable *variable) {
  GlobalStatus status;
  if (GlobalStatus::analyzeGlobal(variable, status))
    return 2;
  return status.StoredType != GlobalStatus::NotStored || status.Ordering != AtomicOrdering::NotAtomic;
}

// Adds to `llvm.compiler.used` those that neither list has, and moves them to the front. Returns how many.
size_t alacarte_retain(Module *module, GlobalValue **globals, size_t count) {
  SmallVector<GlobalValue *> listed;
  collectUsedGlobalVariables(*module, listed, false);
  collectUsedGlobalVariables(*module, listed, true);
  SmallPtrSet<GlobalValue *, 16> known(listed.begin(), listed.end());
  GlobalValue **end =
      std::remove_if(globals, globals + count, [&](GlobalValue *global) { return known.contains(global); });
  appendToCompilerUsed(*module, ArrayRef(globals, end));
  return end - globals;
}

void alacarte_release(Module *module, Constant **globals, size_t count) {
  SmallPtrSet<Constant *, 16> gone(globals, globals + count);
  removeFromUsedLists(*module, [&](Constant *global) { return gone.contains(global); });
  for (Constant *global : gone)
    global->removeDeadConstantUsers();
}

// Reports each value as an operand and, for an instruction, in full. Printing them one by one
// would number the whole function each time.
void alacarte_print_values(Function *function, Value **values, size_t count,
                           void (*report)(void *, const char *, size_t), void *listener) {
  ModuleSlotTracker slots(function->getParent(), false);
  slots.incorporateFunction(*function);
  for (Value *value : ArrayRef(values, count)) {
    std::string name, text;
    raw_string_ostream name_stream(name), text_stream(text);
    value->printAsOperand(name_stream, false, slots);
    if (isa<Instruction>(value))
      value->print(text_stream, slots);
    report(listener, name.data(), name.size());
    report(listener, text.data(), text.size());
  }
}
}
