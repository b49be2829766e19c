// Runs passes one at a time while keeping their analyses, and answers alias queries.

#include "setup.h"
#include "llvm/Analysis/AliasAnalysis.h"
#include "llvm/Analysis/InlineCost.h"
#include "llvm/IR/Module.h"

using namespace alacarte;
using namespace llvm;

extern "C" {

Engine *alacarte_engine_new(TargetMachine *machine) { return new Engine(machine); }

void alacarte_engine_free(Engine *engine) { delete engine; }

// Returns whether the function may have changed. The pipeline must be one that LLVM parses.
bool alacarte_engine_run(Engine *engine, const char *text, size_t length, Function *function) {
  auto [pipeline, is_new] = engine->pipelines.try_emplace({text, length});
  if (is_new)
    cantFail(engine->builder.parsePassPipeline(pipeline->second, {text, length}));
  PreservedAnalyses preserved = pipeline->second.run(*function, engine->analyses.functions);
  return !preserved.areAllPreserved();
}

void alacarte_engine_forget(Engine *engine, Function *function) {
  engine->analyses.functions.clear(*function, function->getName());
}

// Whether attributes, linkage and target features allow `callee` to be inlined at `call`.
bool alacarte_engine_may_inline(Engine *engine, CallBase *call, Function *callee) {
  auto library = [&](Function &function) -> const TargetLibraryInfo & {
    return engine->analyses.functions.getResult<TargetLibraryAnalysis>(function);
  };
  auto &target = engine->analyses.functions.getResult<TargetIRAnalysis>(*callee);
  auto decision = getAttributeBasedInliningDecision(*call, callee, target, library);
  return !decision || decision->isSuccess();
}

bool alacarte_engine_is_library_function(Engine *engine, Function *function) {
  LibFunc which;
  return engine->analyses.functions.getResult<TargetLibraryAnalysis>(*function).getLibFunc(*function, which);
}

// Like bit 1 below, without the alias tags and `noalias`.
bool alacarte_engine_may_change(Engine *engine, Instruction *instruction, Instruction *access) {
  Function &function = *instruction->getFunction();
  auto &aliases = engine->analyses.functions.getResult<AAManager>(function);
  AttributeList attributes = function.getAttributes();
  for (Argument &parameter : function.args())
    if (parameter.hasNoAliasAttr())
      parameter.removeAttr(Attribute::NoAlias);
  ModRefInfo info = aliases.getModRefInfo(instruction, MemoryLocation::get(access).getWithoutAATags());
  function.setAttributes(attributes);
  return isModSet(info);
}

// Bit 0: may read. Bit 1: may write.
uint8_t alacarte_engine_access(Engine *engine, Instruction *instruction, Instruction *access) {
  auto &aliases = engine->analyses.functions.getResult<AAManager>(*instruction->getFunction());
  ModRefInfo info = aliases.getModRefInfo(instruction, MemoryLocation::get(access));
  return isRefSet(info) | isModSet(info) << 1;
}
}
