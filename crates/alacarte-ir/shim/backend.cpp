// The optimizer and the code generator, set up as clang sets them up.

#include "setup.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/IR/Module.h"
#include "llvm/MC/MCAsmBackend.h"
#include "llvm/MC/MCCodeEmitter.h"
#include "llvm/MC/MCContext.h"
#include "llvm/MC/MCObjectFileInfo.h"
#include "llvm/MC/MCObjectWriter.h"
#include "llvm/MC/MCParser/MCAsmParser.h"
#include "llvm/MC/MCParser/MCTargetAsmParser.h"
#include "llvm/MC/MCStreamer.h"
#include "llvm/MC/TargetRegistry.h"
#include "llvm/Passes/StandardInstrumentations.h"
#include "llvm/Support/SmallVectorMemoryBuffer.h"
#include "llvm/Support/SourceMgr.h"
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
  bool keep_interfaces;
};

using Listener = bool (*)(void *, uint8_t hook, Function *);

struct HookPass : PassInfoMixin<HookPass> {
  Listener listener;
  void *data;
  uint8_t hook;

  PreservedAnalyses run(Function &function, FunctionAnalysisManager &) {
    return listener(data, hook, &function) ? PreservedAnalyses::none() : PreservedAnalyses::all();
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

bool alacarte::parseAssembly(TargetMachine &machine, SourceMgr &sources, StringRef text, MCStreamer &output,
                             bool is_whole) {
  MCTargetOptions options = machine.Options.MCOptions;
  options.MCNoWarn = true;
  sources.AddNewSourceBuffer(MemoryBuffer::getMemBufferCopy(text), SMLoc());
  std::unique_ptr<MCAsmParser> parser(
      createMCAsmParser(sources, output.getContext(), output, *machine.getMCAsmInfo()));
  std::unique_ptr<MCTargetAsmParser> instructions(machine.getTarget().createMCAsmParser(
      *machine.getMCSubtargetInfo(), *parser, *machine.getMCInstrInfo(), options));
  parser->setTargetParser(*instructions);
  return !parser->Run(!is_whole, !is_whole);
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
  PassInstrumentationCallbacks callbacks;
  OptNoneInstrumentation skip_optnone(false);
  skip_optnone.registerCallbacks(callbacks);
  if (switches->keep_interfaces)
    callbacks.registerShouldRunOptionalPassCallback([](StringRef pass, const Any &) {
      return !is_contained({"IPSCCPPass", "DeadArgumentEliminationPass", "ArgumentPromotionPass"}, pass);
    });
  PassBuilder builder(machine, tuning, std::nullopt, &callbacks);
  if (!switches->tune_for_lldb && !switches->keep_interfaces)
    builder.registerPipelineStartEPCallback(
        [](ModulePassManager &passes, OptimizationLevel) { passes.addPass(AssignmentTrackingPass()); });
  if (listener) {
    HookPass simplifying{{}, listener, data, 0}, before_vectorizing{{}, listener, data, 1};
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

// Returns null if the text has errors. Its inline assembly has already drawn any warnings.
MemoryBuffer *alacarte_backend_assemble(TargetMachine *machine, const char *text, size_t length,
                                        Module *module, const char *split_path) {
  auto split = openSplitFile(split_path, *module);
  const Target &target = machine->getTarget();
  MCTargetOptions options = machine->Options.MCOptions;
  options.MCNoWarn = true;
  const MCSubtargetInfo &subtarget = *machine->getMCSubtargetInfo();
  bool complained = false;
  SourceMgr sources;
  sources.setDiagHandler([](const SMDiagnostic &, void *flag) { *static_cast<bool *>(flag) = true; },
                         &complained);
  SmallVector<char, 0> bytes;
  {
    raw_svector_ostream stream(bytes);
    MCContext context(machine->getTargetTriple(), machine->getMCAsmInfo(), machine->getMCRegisterInfo(),
                      &subtarget, &sources, &options);
    std::unique_ptr<MCObjectFileInfo> sections(
        target.createMCObjectFileInfo(context, machine->isPositionIndependent()));
    context.setObjectFileInfo(sections.get());
    context.setDwarfVersion(module->getDwarfVersion());
    context.setDiagnosticHandler([&](auto &&...) { complained = true; });
    std::unique_ptr<MCAsmBackend> backend(
        target.createMCAsmBackend(subtarget, *machine->getMCRegisterInfo(), options));
    auto writer =
        split ? backend->createDwoObjectWriter(stream, *split) : backend->createObjectWriter(stream);
    std::unique_ptr<MCCodeEmitter> emitter(target.createMCCodeEmitter(*machine->getMCInstrInfo(), context));
    std::unique_ptr<MCStreamer> streamer(target.createMCObjectStreamer(machine->getTargetTriple(), context,
                                                                       std::move(backend), std::move(writer),
                                                                       std::move(emitter), subtarget));
    complained |= !parseAssembly(*machine, sources, {text, length}, *streamer, true);
  }
  return complained ? nullptr : new SmallVectorMemoryBuffer(std::move(bytes), false);
}
}
