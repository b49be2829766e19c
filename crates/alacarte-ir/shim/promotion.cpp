// Turns slots into SSA values.
//
// To place the phis of one slot, `mem2reg` walks all the blocks that its stores dominate. So a function
// of n loops, each with a counter of its own, takes quadratic time. LLVM's SSAUpdater walks only the
// blocks in which the slot is live, and a large function's short-lived slots go to that instead.

#include "llvm/ADT/SetVector.h"
#include "llvm/Analysis/AssumptionCache.h"
#include "llvm/Analysis/InstructionSimplify.h"
#include "llvm/IR/DIBuilder.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"
#include "llvm/Transforms/Utils/Local.h"
#include "llvm/Transforms/Utils/PromoteMemToReg.h"
#include "llvm/Transforms/Utils/SSAUpdater.h"

using namespace llvm;

namespace {

// SSAUpdater looks at each access, at each edge into a block where the slot is live, and at each phi there.
constexpr unsigned MOST_STEPS = 256;

// Whether `mem2reg` would do nothing for `slot` but place phis and convert its declaration.
bool isPlainSlot(AllocaInst *slot) {
  SmallVector<DbgVariableRecord *> records;
  findDbgUsers(slot, records);
  return all_of(records, [](DbgVariableRecord *record) { return record->isDbgDeclare(); }) &&
         all_of(slot->users(), [](User *user) {
           if (auto *load = dyn_cast<LoadInst>(user))
             return !load->hasMetadata(LLVMContext::MD_nonnull);
           return isa<StoreInst>(user) || cast<Instruction>(user)->isLifetimeStartOrEnd();
         });
}

// Whether each load has a store shortly before it on every path. False for the slots that `mem2reg` is
// quick with: those of one store, and those of one block.
bool isShortLived(AllocaInst *slot) {
  SmallDenseMap<BasicBlock *, Instruction *> first_accesses;
  SmallPtrSet<BasicBlock *, 8> defining;
  size_t stores = 0;
  for (User *user : slot->users()) {
    auto *access = cast<Instruction>(user);
    if (access->isLifetimeStartOrEnd())
      continue;
    Instruction *&first = first_accesses[access->getParent()];
    if (!first || access->comesBefore(first))
      first = access;
    if (isa<StoreInst>(access)) {
      defining.insert(access->getParent());
      stores++;
    }
  }
  if (stores < 2 || first_accesses.size() < 2)
    return false;
  SmallSetVector<BasicBlock *, 8> live;
  for (auto [block, first] : first_accesses)
    if (isa<LoadInst>(first))
      live.insert(block);
  size_t steps = 0;
  for (size_t index = 0; index < live.size(); index++) {
    BasicBlock *block = live[index];
    steps += pred_size(block) + range_size(block->phis());
    if (pred_empty(block) || steps > MOST_STEPS)
      return false;
    for (BasicBlock *from : predecessors(block))
      if (!defining.contains(from))
        live.insert(from);
  }
  return true;
}

void promoteLocally(AllocaInst *slot, SmallVectorImpl<PHINode *> &all_phis) {
  SmallVector<Instruction *> accesses;
  for (User *user : make_early_inc_range(slot->users())) {
    if (isa<LoadInst, StoreInst>(user))
      accesses.push_back(cast<Instruction>(user));
    else
      cast<Instruction>(user)->eraseFromParent();
  }
  DIBuilder builder(*slot->getModule(), false);
  TinyPtrVector<DbgVariableRecord *> declarations = findDVRDeclares(slot);
  for (DbgVariableRecord *declaration : declarations)
    for (Instruction *access : accesses)
      if (auto *store = dyn_cast<StoreInst>(access))
        ConvertDebugDeclareToDebugValue(declaration, store, builder);
  SmallVector<PHINode *> phis;
  SSAUpdater updater(&phis);
  // The promoter would name the phis after an access.
  LoadAndStorePromoter promoter(accesses, updater);
  updater.Initialize(getLoadStoreType(accesses[0]), slot->hasName() ? (slot->getName() + ".").str() : "");
  promoter.run(accesses);
  for (DbgVariableRecord *declaration : declarations) {
    for (PHINode *phi : phis)
      ConvertDebugDeclareToDebugValue(declaration, phi, builder);
    declaration->eraseFromParent();
  }
  slot->eraseFromParent();
  append_range(all_phis, phis);
}

// A phi may turn out to merge one value once the loads of other slots have gone.
void dropTrivialPhis(SmallVectorImpl<PHINode *> &phis, const SimplifyQuery &query) {
  for (size_t before = SIZE_MAX; std::exchange(before, phis.size()) != phis.size();)
    erase_if(phis, [&](PHINode *phi) {
      Value *same = simplifyInstruction(phi, query);
      if (same) {
        phi->replaceAllUsesWith(same);
        phi->eraseFromParent();
      }
      return same != nullptr;
    });
}

} // namespace

// What the pass `mem2reg` does, without the cost of a pass manager.
extern "C" void alacarte_promote_all(Function *function, bool is_large) {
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
    SmallVector<PHINode *> phis;
    SmallVector<AllocaInst *> others;
    for (AllocaInst *slot : slots) {
      if (is_large && !slot->hasNUsesOrMore(MOST_STEPS) && isPlainSlot(slot) && isShortLived(slot))
        promoteLocally(slot, phis);
      else
        others.push_back(slot);
    }
    PromoteMemToReg(others, *dominators, &assumptions);
    dropTrivialPhis(phis, {function->getDataLayout(), nullptr, &*dominators, &assumptions});
  }
}
