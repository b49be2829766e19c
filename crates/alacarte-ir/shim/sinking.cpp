// Sinks each instruction to the block where the pass `sink` would leave it, in one move.
//
// That pass visits definitions before their users, so it carries a chain of n dependent instructions
// through n blocks one block at a time. It also climbs the dominator tree block by block for each use.
// Here users come first, and a climb takes logarithmic time. Only the order in which instructions
// arrive in a block differs.

#include "setup.h"
#include "llvm/Analysis/AliasAnalysis.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/IR/Dominators.h"

using namespace alacarte;
using namespace llvm;

namespace {

// A node of the dominator tree.
struct Rung {
  BasicBlock *block = nullptr;
  const DomTreeNode *node = nullptr;
  const Rung *parent = nullptr;
  // An ancestor, at the distances of a skew-binary list.
  const Rung *leap = nullptr;
  // How many blocks from the entry to this one are pads or merge paths.
  unsigned barriers = 0;
  // How many of its strict dominators write.
  unsigned writers = 0;
  // Last first. They never move.
  SmallVector<Instruction *, 2> writes;

  [[nodiscard]] unsigned level() const { return node->getLevel(); }

  [[nodiscard]] bool dominates(const Rung *other) const {
    return node->getDFSNumIn() <= other->node->getDFSNumIn() &&
           other->node->getDFSNumOut() <= node->getDFSNumOut();
  }

  // The nearest dominator that passes `test`. All those above it must pass too.
  template <typename Test> [[nodiscard]] const Rung *climb(Test test) const {
    const Rung *rung = this;
    while (!test(rung))
      rung = test(rung->leap) ? rung->parent : rung->leap;
    return rung;
  }
};

class Sinker {
public:
  Sinker(Function &function, FunctionAnalysisManager &analyses)
      : loops(analyses.getResult<LoopAnalysis>(function)), aliases(analyses.getResult<AAManager>(function)),
        rungs(function.getMaxBlockNumber()) {
    auto &dominators = analyses.getResult<DominatorTreeAnalysis>(function);
    dominators.updateDFSNumbers();
    SmallVector<const DomTreeNode *> work{dominators.getRootNode()};
    while (!work.empty()) {
      const DomTreeNode *node = work.pop_back_val();
      add(node);
      append_range(work, node->children());
    }
  }

  bool run() {
    bool changed = false;
    for (const Rung *home : reverse(preorder)) {
      size_t later_writes = 0;
      for (Instruction &instruction : make_early_inc_range(reverse(*home->block))) {
        if (instruction.mayWriteToMemory()) {
          later_writes++;
        } else if (isMovable(instruction)) {
          const Rung *target = destination(instruction, home, later_writes);
          if (target != home) {
            instruction.moveBefore(target->block->getFirstInsertionPt());
            changed = true;
          }
        }
      }
    }
    return changed;
  }

private:
  LoopInfo &loops;
  AAResults &aliases;
  // By the number of the block. That of an unreachable block has no node.
  std::vector<Rung> rungs;
  std::vector<const Rung *> preorder;

  [[nodiscard]] const Rung *of(const BasicBlock *block) const { return &rungs[block->getNumber()]; }

  void add(const DomTreeNode *node) {
    Rung &rung = rungs[node->getBlock()->getNumber()];
    rung.block = node->getBlock();
    rung.node = node;
    rung.parent = rung.leap = &rung;
    preorder.push_back(&rung);
    for (Instruction &instruction : reverse(*rung.block))
      if (instruction.mayWriteToMemory())
        rung.writes.push_back(&instruction);
    if (!node->getIDom())
      return;
    const Rung *parent = of(node->getIDom()->getBlock()), *far = parent->leap;
    rung.parent = parent;
    rung.leap = parent->level() - far->level() == far->level() - far->leap->level() ? far->leap : parent;
    rung.barriers = parent->barriers + (rung.block->isEHPad() || !rung.block->getUniquePredecessor());
    rung.writers = parent->writers + !parent->writes.empty();
  }

  static bool isMovable(Instruction &instruction) {
    auto *slot = dyn_cast<AllocaInst>(&instruction);
    auto *call = dyn_cast<CallBase>(&instruction);
    return !instruction.isTerminator() && !isa<PHINode>(instruction) && !instruction.isEHPad() &&
           !instruction.mayHaveSideEffects() && !(slot && slot->isStaticAlloca()) &&
           !(call && call->isConvergent());
  }

  const Rung *destination(Instruction &instruction, const Rung *home, size_t later_writes) {
    const Rung *goal = aboveUsers(instruction, home), *at = home;
    bool reads = instruction.mayReadFromMemory() && !instruction.hasMetadata(LLVMContext::MD_invariant_load);
    ArrayRef<Instruction *> writes = ArrayRef(home->writes).take_front(later_writes);
    while (at != goal) {
      const Rung *next = reads ? alongOnePath(at, goal) : outsideOtherLoops(at, goal);
      if (next == at || isClobbered(instruction, writes))
        break;
      at = next;
      writes = at->writes;
    }
    return at;
  }

  // The nearest common dominator of the reachable uses, or `home` if there is none.
  const Rung *aboveUsers(Instruction &instruction, const Rung *home) const {
    const Rung *common = nullptr;
    for (Use &use : instruction.uses()) {
      auto *user = cast<Instruction>(use.getUser());
      auto *phi = dyn_cast<PHINode>(user);
      const Rung *place = of(phi ? phi->getIncomingBlock(use) : user->getParent());
      if (!place->node)
        continue;
      common = common ? common->climb([&](const Rung *rung) { return rung->dominates(place); }) : place;
      if (common == home)
        break;
    }
    return common ? common : home;
  }

  // As far towards `goal` as no other path joins, and no further than the next block that writes.
  static const Rung *alongOnePath(const Rung *from, const Rung *goal) {
    unsigned writers = from->writers + !from->writes.empty();
    return goal->climb(
        [&](const Rung *rung) { return rung->barriers <= from->barriers && rung->writers <= writers; });
  }

  // The furthest block towards `goal` that is in no loop or in just those around `from`. Failing that,
  // the next block if only `from` leads to it, which is the one way out into an outer loop.
  const Rung *outsideOtherLoops(const Rung *from, const Rung *goal) const {
    const Loop *own = loops.getLoopFor(from->block);
    for (const Rung *at = goal; at != from;) {
      const Loop *loop = loops.getLoopFor(at->block);
      if (!loop || loop == own) {
        if (!at->block->isEHPad())
          return at;
        at = at->parent;
      } else if (!loop->contains(own)) {
        at = of(loop->getHeader())->parent;
      } else {
        at = at->climb(
            [&](const Rung *rung) { return rung->level() <= from->level() || own->contains(rung->block); });
      }
    }
    const Rung *next = goal->climb([&](const Rung *rung) { return rung->level() <= from->level() + 1; });
    return next->barriers == from->barriers ? next : from;
  }

  bool isClobbered(Instruction &instruction, ArrayRef<Instruction *> writes) {
    if (auto *load = dyn_cast<LoadInst>(&instruction))
      return any_of(writes, [&](Instruction *write) {
        return isModSet(aliases.getModRefInfo(write, MemoryLocation::get(load)));
      });
    auto *call = dyn_cast<CallBase>(&instruction);
    return call &&
           any_of(writes, [&](Instruction *write) { return isModSet(aliases.getModRefInfo(write, call)); });
  }
};

} // namespace

// Returns whether anything moved.
extern "C" bool alacarte_engine_sink(Engine *engine, Function *function) {
  if (!Sinker(*function, engine->analyses.functions).run())
    return false;
  engine->analyses.functions.invalidate(*function, PreservedAnalyses::allInSet<CFGAnalyses>());
  return true;
}
