// Asks LLVM what it would make of loops if they had no markers.

#include "setup.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/Transforms/Utils/LoopUtils.h"
#include "llvm/Transforms/Utils/ValueMapper.h"

using namespace alacarte;
using namespace llvm;

extern "C" {

bool alacarte_is_marker(Value *value);
bool alacarte_engine_run(Engine *engine, const char *text, size_t length, Function *function);

// Mirrors `Outcome` in src/engine.rs.
enum class Outcome : uint8_t { Removed, Vectorized, Unchanged };

void alacarte_engine_try_loops(Engine *engine, const char *pipeline, size_t length,
                               BasicBlock *const *headers, Outcome *outcomes, size_t count) {
  constexpr const char *NUMBER = "alacarte.loop";
  FunctionAnalysisManager &analyses = engine->analyses.functions;
  ValueToValueMapTy copies;
  Function &function = *headers[0]->getParent();
  Function *copy =
      Function::Create(function.getFunctionType(), Function::InternalLinkage, "", function.getParent());
  copy->setAttributes(function.getAttributes());
  if (function.hasPersonalityFn())
    copy->setPersonalityFn(function.getPersonalityFn());
  for (auto [own, other] : zip(function.args(), copy->args()))
    copies[&own] = &other;
  for (BasicBlock &block : function) {
    BasicBlock *other = BasicBlock::Create(function.getContext(), "", copy);
    copies[&block] = other;
    for (Instruction &each : block)
      if (!alacarte_is_marker(&each)) {
        Instruction *twin = each.clone();
        twin->setDebugLoc({});
        twin->insertInto(other, other->end());
        copies[&each] = twin;
      }
    // The addresses of blocks must be the copy's own.
    if (BlockAddress *address = BlockAddress::lookup(&block))
      copies[address] = BlockAddress::get(other);
  }
  for (Instruction &each : instructions(*copy))
    RemapInstruction(&each, copies, RF_NoModuleLevelChanges | RF_IgnoreMissingLocals);
  LoopInfo &loops = analyses.getResult<LoopAnalysis>(*copy);
  for (unsigned index = 0; index < count; index++) {
    Loop *loop = loops.getLoopFor(cast<BasicBlock>(copies[headers[index]]));
    outcomes[index] = loop ? Outcome::Removed : Outcome::Unchanged;
    if (loop)
      addStringMetadataToLoop(loop, NUMBER, index);
  }
  alacarte_engine_run(engine, pipeline, length, copy);
  for (Loop *loop : analyses.getResult<LoopAnalysis>(*copy).getLoopsInPreorder())
    if (auto index = getOptionalIntLoopAttribute(loop, NUMBER);
        index && outcomes[*index] != Outcome::Vectorized)
      outcomes[*index] =
          getBooleanLoopAttribute(loop, "llvm.loop.isvectorized") ? Outcome::Vectorized : Outcome::Unchanged;
  analyses.clear(*copy, copy->getName());
  copy->eraseFromParent();
}
}
