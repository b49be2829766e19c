// Does what the pass `adce` would do to a function in which no branch is dead, in one walk.
//
// That pass searches a list of blocks for each branch that it finds live, and copies the list in each of
// its rounds, which is quadratic. It also walks the function five times and keeps a table of all its
// instructions, neither of which a large function leaves in the cache. Going backwards, most users come
// before their operands, so the only tables here are of the few instructions that are still undecided.

#include "setup.h"
#include "llvm/Analysis/PostDominators.h"
#include "llvm/IR/Dominators.h"

using namespace alacarte;
using namespace llvm;

namespace {

class Sweeper {
public:
  Sweeper(Function &function, FunctionAnalysisManager &analyses)
      : function(function), dominators(analyses.getResult<DominatorTreeAnalysis>(function)),
        post_dominators(analyses.getResult<PostDominatorTreeAnalysis>(function)),
        places(function.getMaxBlockNumber()) {}

  // Last first.
  SmallVector<Instruction *> findDead() {
    findDeadEnds();
    for (BasicBlock &block : function)
      findControl(block);
    SmallVector<Instruction *> dead;
    for (BasicBlock &block : reverse(function))
      for (Instruction &instruction : reverse(block)) {
        if (wanted.erase(&instruction) || isRoot(instruction)) {
          keep(instruction);
        } else if (!instruction.isTerminator() || isChoice(instruction)) {
          unwanted.insert(&instruction);
          dead.push_back(&instruction);
        }
      }
    erase_if(dead, [&](Instruction *instruction) { return !unwanted.contains(instruction); });
    return dead;
  }

private:
  // Bounds the control dependences of one edge. To miss one only makes a branch look dead.
  static constexpr unsigned MOST_CONTROLLED = 32;

  struct Place {
    // The branches that decide whether the block runs, until it is known to matter.
    TinyPtrVector<Instruction *> controllers;
    // Whether its terminator closes a loop, or leads to no return.
    bool is_pinned = false;
    bool has_live_phi = false;
  };

  Function &function;
  DominatorTree &dominators;
  PostDominatorTree &post_dominators;
  // By the number of the block.
  std::vector<Place> places;
  // Live instructions that the walk may not have come to, and those it has passed that are dead so far.
  DenseSet<Instruction *> wanted, unwanted;
  SmallVector<Instruction *> work;

  Place &of(const BasicBlock *block) { return places[block->getNumber()]; }

  static bool isChoice(Instruction &terminator) {
    auto *branch = dyn_cast<BranchInst>(&terminator);
    return branch ? branch->isConditional() : isa<SwitchInst>(terminator);
  }

  bool isRoot(Instruction &instruction) {
    if (isa<BranchInst, SwitchInst>(instruction))
      return of(instruction.getParent()).is_pinned;
    return instruction.isTerminator() || instruction.isEHPad() || instruction.mayHaveSideEffects();
  }

  void findDeadEnds() {
    SmallVector<DomTreeNode *> nodes;
    for (DomTreeNode *end : post_dominators.getRootNode()->children())
      if (!isa<ReturnInst>(end->getBlock()->getTerminator()))
        nodes.push_back(end);
    while (!nodes.empty()) {
      DomTreeNode *node = nodes.pop_back_val();
      of(node->getBlock()).is_pinned = true;
      append_range(nodes, node->children());
    }
  }

  void findControl(BasicBlock &block) {
    auto is_header = [&](BasicBlock *next) { return dominators.dominates(next, &block); };
    of(&block).is_pinned |= dominators.isReachableFromEntry(&block) && any_of(successors(&block), is_header);
    if (of(&block).is_pinned || !isChoice(*block.getTerminator()))
      return;
    const DomTreeNode *join = post_dominators.getNode(&block)->getIDom();
    for (BasicBlock *next : successors(&block)) {
      const DomTreeNode *node = post_dominators.getNode(next);
      for (unsigned count = 0; node != join && count < MOST_CONTROLLED; count++, node = node->getIDom())
        of(node->getBlock()).controllers.push_back(block.getTerminator());
    }
  }

  void keep(Instruction &root) {
    work.push_back(&root);
    while (!work.empty()) {
      Instruction *live = work.pop_back_val();
      BasicBlock *block = live->getParent();
      for (Value *operand : live->operand_values())
        if (auto *instruction = dyn_cast<Instruction>(operand))
          want(instruction);
      wantControl(block);
      if (isa<PHINode>(live) && !std::exchange(of(block).has_live_phi, true))
        for (BasicBlock *from : predecessors(block))
          wantControl(from);
      if (live->isTerminator() && (!isa<BranchInst>(live) || isChoice(*live)))
        for (BasicBlock *next : successors(block))
          wantControl(next);
    }
  }

  void want(Instruction *instruction) {
    if (unwanted.erase(instruction))
      work.push_back(instruction);
    else
      wanted.insert(instruction);
  }

  void wantControl(BasicBlock *block) {
    for (Instruction *branch : of(block).controllers)
      want(branch);
    of(block).controllers.clear();
  }
};

} // namespace

// Returns how many instructions it deleted, or -1 if the function is one for `adce` itself. That also
// knows which debug records are dead.
extern "C" ptrdiff_t alacarte_engine_sweep(Engine *engine, Function *function) {
  if (function->getSubprogram())
    return -1;
  SmallVector<Instruction *> dead = Sweeper(*function, engine->analyses.functions).findDead();
  if (any_of(dead, [](Instruction *instruction) { return instruction->isTerminator(); }))
    return -1;
  for (Instruction *instruction : dead)
    instruction->dropAllReferences();
  for (Instruction *instruction : dead)
    instruction->eraseFromParent();
  if (!dead.empty())
    engine->analyses.functions.invalidate(*function, PreservedAnalyses::allInSet<CFGAnalyses>());
  return static_cast<ptrdiff_t>(dead.size());
}
