// What scalar evolution knows of loops, and strip-mining.

#include "setup.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/Analysis/ScalarEvolution.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/Transforms/Utils/Local.h"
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

// A loop that is ready to be cut.
struct Strip {
  Instruction *call;
  BasicBlock *preheader, *header, *latch;
  Value *back_edges;
  bool comes_first;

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

// Each call must be in another innermost loop. Returns how many loops were cut.
size_t alacarte_engine_strip_mine(Engine *engine, Instruction **calls, size_t count, uint64_t length) {
  Function &function = *calls[0]->getFunction();
  auto &loops = engine->analyses.functions.getResult<LoopAnalysis>(function);
  auto &dominators = engine->analyses.functions.getResult<DominatorTreeAnalysis>(function);
  auto &evolution = engine->analyses.functions.getResult<ScalarEvolutionAnalysis>(function);
  // Cutting makes the analyses stale, so all questions come first.
  SmallVector<Strip> strips;
  for (Instruction *call : ArrayRef(calls, count)) {
    Loop *loop = loops.getLoopFor(call->getParent());
    if (!loop || !loop->isLoopSimplifyForm())
      continue;
    BasicBlock *latch = loop->getLoopLatch(), *preheader = loop->getLoopPreheader();
    bool comes_first = comesFirst(call, *loop);
    if (!loop->isLoopExiting(latch) || !isa<BranchInst>(latch->getTerminator()) ||
        !(comes_first || comesLast(call, *loop, dominators)))
      continue;
    const SCEV *back_edges = evolution.getExitCount(loop, latch);
    SCEVExpander expander(evolution, "strip");
    Instruction *place = preheader->getTerminator();
    if (isa<SCEVCouldNotCompute>(back_edges) || back_edges->getType()->getIntegerBitWidth() > 64 ||
        !expander.isSafeToExpandAt(back_edges, place))
      continue;
    IRBuilder<> builder(place);
    Value *total = expander.expandCodeFor(back_edges, back_edges->getType(), place);
    // It may be poison where the loop leaves earlier by another way.
    if (!loop->getExitingBlock())
      total = builder.CreateFreeze(total);
    total = builder.CreateZExt(total, builder.getInt64Ty());
    strips.push_back({call, preheader, loop->getHeader(), latch, total, comes_first});
  }
  for (const Strip &strip : strips)
    strip.cut(length);
  return strips.size();
}
}
