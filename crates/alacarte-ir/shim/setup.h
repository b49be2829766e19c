// The set-up that LLVM's optimizer and its code generator need, whoever runs them.

#ifndef ALACARTE_SETUP_H
#define ALACARTE_SETUP_H

#include "llvm/Analysis/RuntimeLibcallInfo.h"
#include "llvm/Analysis/TargetLibraryInfo.h"
#include "llvm/Analysis/TargetTransformInfo.h"
#include "llvm/IR/LegacyPassManager.h"
#include "llvm/Passes/PassBuilder.h"
#include "llvm/Target/TargetMachine.h"

namespace alacarte {

struct Analyses {
  llvm::LoopAnalysisManager loops;
  llvm::FunctionAnalysisManager functions;
  llvm::CGSCCAnalysisManager components;
  llvm::ModuleAnalysisManager modules;

  explicit Analyses(llvm::PassBuilder &builder) {
    builder.registerModuleAnalyses(modules);
    builder.registerCGSCCAnalyses(components);
    builder.registerFunctionAnalyses(functions);
    builder.registerLoopAnalyses(loops);
    builder.crossRegisterProxies(loops, functions, components, modules);
  }
};

// Runs passes one at a time, and keeps their analyses.
struct Engine {
  llvm::PassBuilder builder;
  Analyses analyses{builder};
  llvm::StringMap<llvm::FunctionPassManager> pipelines;

  explicit Engine(llvm::TargetMachine *machine) : builder(machine) {}
};

inline llvm::CodeGenFileType fileKind(bool as_assembly) {
  return as_assembly ? llvm::CodeGenFileType::AssemblyFile : llvm::CodeGenFileType::ObjectFile;
}

inline void addTargetAnalyses(llvm::legacy::PassManager &passes, llvm::TargetMachine &machine) {
  const llvm::Triple &triple = machine.getTargetTriple();
  passes.add(llvm::createTargetTransformInfoWrapperPass(machine.getTargetIRAnalysis()));
  passes.add(new llvm::TargetLibraryInfoWrapperPass(triple));
  passes.add(new llvm::RuntimeLibraryInfoWrapper(triple, machine.Options.ExceptionModel,
                                                 machine.Options.FloatABIType));
}

// The file for split debug information. Null if `path` is empty, or cannot be written, which `module` is
// told.
std::unique_ptr<llvm::raw_fd_ostream> openSplitFile(const char *path, llvm::Module &module);

// A code generator that can run on any number of modules.
struct Generator {
  llvm::SmallVector<char, 0> output;
  llvm::raw_svector_ostream stream{output};
  llvm::legacy::PassManager passes;

  // Returns null if the target cannot write this kind of file.
  static std::unique_ptr<Generator> create(llvm::TargetMachine &machine, llvm::CodeGenFileType kind,
                                           llvm::raw_pwrite_stream *split = nullptr) {
    auto generator = std::make_unique<Generator>();
    addTargetAnalyses(generator->passes, machine);
    if (machine.addPassesToEmitFile(generator->passes, generator->stream, split, kind))
      return nullptr;
    return generator;
  }

  // The output lasts until the next run.
  llvm::StringRef run(llvm::Module &module) {
    output.clear();
    passes.run(module);
    return {output.data(), output.size()};
  }
};

} // namespace alacarte

#endif
