// What scalar evolution knows of loops, and taking a call out of most of their iterations.

#include "setup.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/Analysis/ScalarEvolution.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/MDBuilder.h"
#include "llvm/Transforms/Utils/Cloning.h"
#include "llvm/Transforms/Utils/ScalarEvolutionExpander.h"

using namespace alacarte;
using namespace llvm;

namespace {

bool hasEffect(const Instruction &instruction) { return instruction.mayHaveSideEffects(); }

// Whether nothing in an iteration has an effect before `call`.
bool comesFirst(Instruction *call, Loop &loop) {
  BasicBlock *header = loop.getHeader();
  return call->getParent() == header && std::none_of(header->begin(), call->getIterator(), hasEffect);
}

// Whether every whole iteration runs `call`, and has no effect after it.
bool comesLast(Instruction *call, Loop &loop, DominatorTree &dominators) {
  BasicBlock *latch = loop.getLoopLatch();
  if (call->getParent() == latch)
    return std::none_of(std::next(call->getIterator()), latch->end(), hasEffect);
  auto is_quiet = [&](BasicBlock *block) {
    return all_of(*block, [&](Instruction &each) { return &each == call || !hasEffect(each); });
  };
  return dominators.dominates(call->getParent(), latch) && all_of(loop.blocks(), is_quiet);
}

// Moves `call` from the top of the loop to the end of `again`, where the next iteration is about to begin.
void anticipate(Instruction *call, BasicBlock *latch, BasicBlock *again) {
  BasicBlock *header = call->getParent();
  DenseMap<Value *, Value *> next;
  auto translate = [&](Instruction *instruction) {
    for (Use &operand : instruction->operands())
      if (Value *known = next.lookup(operand))
        operand = known;
  };
  for (Instruction &instruction : make_range(header->begin(), call->getIterator())) {
    if (auto *phi = dyn_cast<PHINode>(&instruction)) {
      next[phi] = phi->getIncomingValueForBlock(latch);
      continue;
    }
    Instruction *copy = instruction.clone();
    copy->insertBefore(again->getTerminator()->getIterator());
    translate(copy);
    next[&instruction] = copy;
  }
  call->moveBefore(again->getTerminator()->getIterator());
  translate(call);
}

// A loop with a bound on its iterations.
struct Counted {
  Instruction *call;
  BasicBlock *preheader, *header, *latch;
  Value *back_edges;
  std::vector<BasicBlock *> blocks;
  SmallVector<BasicBlock *, 2> exits;
  bool comes_first, can_cut;

  // Adds a copy without the call, for when there are at most `length` iterations.
  void copyForFew(uint64_t length) const {
    ValueToValueMapTy map;
    SmallVector<BasicBlock *> copies;
    for (BasicBlock *block : blocks) {
      BasicBlock *copy = copies.emplace_back(CloneBasicBlock(block, map, ".few", header->getParent()));
      copy->moveBefore(header);
      map[block] = copy;
    }
    remapInstructionsInBlocks(copies, map);
    cast<Instruction>(map[call])->eraseFromParent();
    for (BasicBlock *exit : exits)
      for (PHINode &phi : exit->phis())
        for (unsigned index = 0, count = phi.getNumIncomingValues(); index < count; index++) {
          Value *given = phi.getIncomingValue(index), *copy = map.lookup(given);
          phi.addIncoming(copy ? copy : given, cast<BasicBlock>(map[phi.getIncomingBlock(index)]));
        }
    Instruction *jump = preheader->getTerminator();
    IRBuilder<> builder(jump);
    builder.CreateCondBr(builder.CreateICmpULT(back_edges, builder.getInt64(length)),
                         cast<BasicBlock>(map[header]), header,
                         MDBuilder(header->getContext()).createBranchWeights(15, 1));
    jump->eraseFromParent();
  }

  void cut(uint64_t length) const {
    auto *test = cast<BranchInst>(latch->getTerminator());
    unsigned leaving = test->getSuccessor(0) == header;
    BasicBlock *exit = test->getSuccessor(leaving);
    auto add_block = [&](StringRef name, BasicBlock *before) {
      return BasicBlock::Create(header->getContext(), name, header->getParent(), before);
    };
    BasicBlock *outer = add_block("strip", header), *end = add_block("strip.end", latch->getNextNode());
    BasicBlock *again = add_block("strip.again", end->getNextNode());
    preheader->getTerminator()->replaceSuccessorWith(header, outer);

    IRBuilder<> builder(outer);
    for (PHINode &phi : header->phis()) {
      PHINode *start = builder.CreatePHI(phi.getType(), 2, phi.getName());
      int entering = phi.getBasicBlockIndex(preheader);
      start->addIncoming(phi.getIncomingValue(entering), preheader);
      start->addIncoming(phi.getIncomingValueForBlock(latch), again);
      phi.setIncomingValue(entering, start);
      phi.setIncomingBlock(entering, outer);
    }
    PHINode *left = builder.CreatePHI(builder.getInt64Ty(), 2, "strip.left");
    Value *last = builder.CreateBinaryIntrinsic(Intrinsic::umin, left, builder.getInt64(length - 1));
    builder.CreateBr(header);

    builder.SetInsertPoint(end);
    builder.CreateCondBr(builder.CreateICmpULT(left, builder.getInt64(length)), exit, again);
    exit->replacePhiUsesWith(latch, end);

    builder.SetInsertPoint(again);
    left->addIncoming(back_edges, preheader);
    left->addIncoming(builder.CreateNUWSub(left, builder.getInt64(length)), again);
    builder.CreateBr(outer);
    if (comes_first)
      anticipate(call, latch, again);
    else
      call->moveBefore(again->getTerminator()->getIterator());

    builder.SetInsertPoint(header, header->begin());
    PHINode *done = builder.CreatePHI(builder.getInt64Ty(), 2, "strip.done");
    builder.SetInsertPoint(test);
    done->addIncoming(builder.getInt64(0), outer);
    done->addIncoming(builder.CreateAdd(done, builder.getInt64(1), "", true, true), latch);
    test->setCondition(builder.CreateICmp(leaving ? CmpInst::ICMP_NE : CmpInst::ICMP_EQ, done, last));
    test->setSuccessor(leaving, end);
  }
};

} // namespace

extern "C" {

// Zero if `header` begins no loop, or if no small bound is known.
unsigned alacarte_engine_most_iterations(Engine *engine, BasicBlock *header) {
  Function &function = *header->getParent();
  Loop *loop = engine->analyses.functions.getResult<LoopAnalysis>(function).getLoopFor(header);
  auto &evolution = engine->analyses.functions.getResult<ScalarEvolutionAnalysis>(function);
  return loop && loop->getHeader() == header ? evolution.getSmallConstantMaxTripCount(loop) : 0;
}

// Each call must be in another innermost loop, and the function in LCSSA form. Returns how many loops
// got a copy.
size_t alacarte_engine_split_by_length(Engine *engine, Instruction **calls, size_t count, uint64_t length) {
  Function &function = *calls[0]->getFunction();
  auto &loops = engine->analyses.functions.getResult<LoopAnalysis>(function);
  auto &dominators = engine->analyses.functions.getResult<DominatorTreeAnalysis>(function);
  auto &evolution = engine->analyses.functions.getResult<ScalarEvolutionAnalysis>(function);
  // Any change makes the analyses stale, so all questions come first.
  SmallVector<Counted> all;
  for (Instruction *call : ArrayRef(calls, count)) {
    Loop *loop = loops.getLoopFor(call->getParent());
    if (!loop || !loop->isLoopSimplifyForm() || !loop->isSafeToClone())
      continue;
    const SCEV *most = evolution.getSymbolicMaxBackedgeTakenCount(loop);
    SCEVExpander expander(evolution, "strip");
    Instruction *place = loop->getLoopPreheader()->getTerminator();
    // A constant bound comes from the width of a type as often as not.
    if (isa<SCEVCouldNotCompute>(most) || most->getType()->getIntegerBitWidth() > 64 ||
        (isa<SCEVConstant>(most) && !evolution.hasLoopInvariantBackedgeTakenCount(loop)) ||
        !expander.isSafeToExpandAt(most, place))
      continue;
    IRBuilder<> builder(place);
    Value *back_edges = expander.expandCodeFor(most, most->getType(), place);
    // It may be poison where the loop leaves earlier by another way.
    if (!loop->getExitingBlock())
      back_edges = builder.CreateFreeze(back_edges);
    BasicBlock *latch = loop->getLoopLatch();
    bool comes_first = comesFirst(call, *loop);
    bool can_cut = loop->isLoopExiting(latch) && isa<BranchInst>(latch->getTerminator()) &&
                   evolution.getExitCount(loop, latch) == most &&
                   (comes_first || comesLast(call, *loop, dominators));
    Counted &counted = all.emplace_back(Counted{call,
                                                loop->getLoopPreheader(),
                                                loop->getHeader(),
                                                latch,
                                                builder.CreateZExt(back_edges, builder.getInt64Ty()),
                                                loop->getBlocksVector(),
                                                {},
                                                comes_first,
                                                can_cut});
    loop->getUniqueExitBlocks(counted.exits);
  }
  for (const Counted &counted : all) {
    counted.copyForFew(length);
    if (counted.can_cut)
      counted.cut(length);
  }
  return all.size();
}
}
