// The optimizer and the code generator, set up as clang sets them up.

#include "setup.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/IR/Module.h"
#include "llvm/MC/TargetRegistry.h"
#include "llvm/Passes/StandardInstrumentations.h"
#include "llvm/Transforms/Utils/LoopSimplify.h"

using namespace alacarte;
using namespace llvm;

namespace {

// Mirrors `Switches` in src/backend.rs.
struct Switches {
  uint8_t level;
  bool position_independent, unroll_loops, vectorize_loops, vectorize_slp, fuse_floats, function_sections,
      data_sections, address_significance, tune_for_lldb, tls_descriptors;
  uint8_t compression;
  uint32_t loop_alignment;
  bool keep_interfaces, has_markers, orders_by_profile;
};

// In the order of `Hook` in src/backend.rs.
enum Hook : uint8_t { Simplifying, BeforeVectorizing, Before, After };

using Listener = bool (*)(void *, Hook, const char *pass, size_t length, Function *);

struct HookPass : PassInfoMixin<HookPass> {
  Listener listener;
  void *data;
  Hook hook;

  PreservedAnalyses run(Function &function, FunctionAnalysisManager &) {
    return listener(data, hook, "", 0, &function) ? PreservedAnalyses::none() : PreservedAnalyses::all();
  }
};

} // namespace

std::unique_ptr<raw_fd_ostream> alacarte::openSplitFile(const char *path, Module &module) {
  std::error_code error;
  auto file = *path ? std::make_unique<raw_fd_ostream>(path, error) : nullptr;
  if (!error)
    return file;
  module.getContext().emitError(Twine(path) + ": " + error.message());
  return nullptr;
}

extern "C" {

TargetMachine *alacarte_backend_machine(Module *module, const char *cpu, const char *features,
                                        const char *split_name, const Switches *switches) {
  std::string error;
  const Target *target = TargetRegistry::lookupTarget(module->getTargetTriple(), error);
  if (!target)
    return nullptr;
  TargetOptions options;
  options.AllowFPOpFusion = switches->fuse_floats ? FPOpFusion::Fast : FPOpFusion::Standard;
  options.FunctionSections = switches->function_sections;
  options.DataSections = switches->data_sections;
  options.EmitAddrsig = switches->address_significance;
  options.DebuggerTuning = switches->tune_for_lldb ? DebuggerKind::LLDB : DebuggerKind::GDB;
  options.MCOptions.SplitDwarfFile = split_name;
  options.LoopAlignment = switches->loop_alignment;
  options.EnableTLSDESC = switches->tls_descriptors;
  options.MCOptions.CompressDebugSections = DebugCompressionType(switches->compression);
  options.MCOptions.AsmVerbose = true;
  options.UseInitArray = true;
  options.EmitCallSiteInfo = true;
  options.MCOptions.MCUseDwarfDirectory = MCTargetOptions::EnableDwarfDirectory;
  const CodeGenOptLevel efforts[] = {CodeGenOptLevel::Less, CodeGenOptLevel::Default,
                                     CodeGenOptLevel::Aggressive, CodeGenOptLevel::Default,
                                     CodeGenOptLevel::Default};
  return target->createTargetMachine(module->getTargetTriple(), cpu, features, options,
                                     switches->position_independent ? Reloc::PIC_ : Reloc::Static,
                                     module->getCodeModel(), efforts[switches->level]);
}

void alacarte_backend_optimize(TargetMachine *machine, Module *module, const Switches *switches,
                               Listener listener, void *data) {
  PipelineTuningOptions tuning;
  tuning.LoopUnrolling = tuning.LoopInterleaving = switches->unroll_loops;
  tuning.LoopVectorization = switches->vectorize_loops;
  tuning.SLPVectorization = switches->vectorize_slp;
  tuning.CallGraphProfile = switches->orders_by_profile;
  PassInstrumentationCallbacks callbacks;
  OptNoneInstrumentation skip_optnone(false);
  skip_optnone.registerCallbacks(callbacks);
  if (switches->keep_interfaces)
    callbacks.registerShouldRunOptionalPassCallback([](StringRef pass, const Any &) {
      return !is_contained({"IPSCCPPass", "DeadArgumentEliminationPass", "ArgumentPromotionPass"}, pass);
    });
  PassBuilder builder(machine, tuning, std::nullopt, &callbacks);
  if (!switches->tune_for_lldb && !switches->keep_interfaces && !switches->has_markers)
    builder.registerPipelineStartEPCallback(
        [](ModulePassManager &passes, OptimizationLevel) { passes.addPass(AssignmentTrackingPass()); });
  if (listener) {
    HookPass simplifying{{}, listener, data, Simplifying},
        before_vectorizing{{}, listener, data, BeforeVectorizing};
    builder.registerCGSCCOptimizerLateEPCallback([=](CGSCCPassManager &passes, OptimizationLevel) {
      passes.addPass(createCGSCCToFunctionPassAdaptor(HookPass(simplifying)));
    });
    builder.registerPeepholeEPCallback(
        [=](FunctionPassManager &passes, OptimizationLevel) { passes.addPass(HookPass(simplifying)); });
    builder.registerVectorizerStartEPCallback([=](FunctionPassManager &passes, OptimizationLevel) {
      passes.addPass(LoopSimplifyPass());
      passes.addPass(HookPass(before_vectorizing));
    });
  }
  const OptimizationLevel levels[] = {OptimizationLevel::O1, OptimizationLevel::O2, OptimizationLevel::O3,
                                      OptimizationLevel::Os, OptimizationLevel::Oz};
  Analyses analyses(builder);
  auto report = [&](Hook hook, StringRef pass, const Any &unit) {
    auto tell = [&](const Function &seen) {
      auto &function = const_cast<Function &>(seen);
      if (listener(data, hook, pass.data(), pass.size(), &function))
        analyses.functions.invalidate(function, PreservedAnalyses::none());
    };
    if (auto *function = any_cast<const Function *>(&unit))
      tell(**function);
    else if (auto *component = any_cast<const LazyCallGraph::SCC *>(&unit))
      for (const LazyCallGraph::Node &node : **component)
        tell(node.getFunction());
  };
  if (listener && switches->has_markers) {
    callbacks.registerBeforeNonSkippedPassCallback(
        [&](StringRef pass, const Any &unit) { report(Before, pass, unit); });
    callbacks.registerAfterPassCallback(
        [&](StringRef pass, const Any &unit, const PreservedAnalyses &) { report(After, pass, unit); });
  }
  builder.buildPerModuleDefaultPipeline(levels[switches->level]).run(*module, analyses.modules);
}

void alacarte_machine_configure(TargetMachine *machine, bool emulated_tls) {
  machine->Options.EmulatedTLS = emulated_tls;
  machine->Options.UseInitArray = true;
}

Generator *alacarte_generator_new(TargetMachine *machine, bool as_assembly) {
  return Generator::create(*machine, fileKind(as_assembly)).release();
}

void alacarte_generator_free(Generator *generator) { delete generator; }

const char *alacarte_generator_run(Generator *generator, Module *module, size_t *size) {
  StringRef output = generator->run(*module);
  *size = output.size();
  return output.data();
}

// Returns null if the target cannot write this kind of file.
MemoryBuffer *alacarte_backend_emit(TargetMachine *machine, Module *module, bool as_assembly,
                                    const char *split_path) {
  auto split = openSplitFile(as_assembly ? "" : split_path, *module);
  auto generator = Generator::create(*machine, fileKind(as_assembly), split.get());
  return generator ? MemoryBuffer::getMemBufferCopy(generator->run(*module)).release() : nullptr;
}
}
