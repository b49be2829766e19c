// LLVM's code generator with passes of our own among its passes.

#ifndef ALACARTE_EMISSION_H
#define ALACARTE_EMISSION_H

#include "setup.h"
#include "llvm/CodeGen/AsmPrinter.h"
#include "llvm/CodeGen/MachineModuleInfo.h"
#include "llvm/CodeGen/Passes.h"
#include "llvm/CodeGen/TargetPassConfig.h"
#include "llvm/MC/MCStreamer.h"
#include "llvm/MC/TargetRegistry.h"
#include "llvm/Support/SmallVectorMemoryBuffer.h"

namespace alacarte {

struct Step final : llvm::MachineFunctionPass {
  static inline char id;
  std::function<void(llvm::MachineFunction &)> run;
  std::function<void()> finish;
  bool changes_only_records = false;

  explicit Step(decltype(run) run, decltype(finish) finish = nullptr)
      : MachineFunctionPass(id), run(std::move(run)), finish(std::move(finish)) {}
  bool runOnMachineFunction(llvm::MachineFunction &function) override { return run(function), true; }
  void getAnalysisUsage(llvm::AnalysisUsage &usage) const override {
    if (changes_only_records)
      usage.setPreservesAll();
    MachineFunctionPass::getAnalysisUsage(usage);
  }
  bool doFinalization(llvm::Module &) override { return finish && (finish(), true); }
};

// What we add moves every loop, and a short one that comes to straddle two lines of the cache can take
// twice as long. x86's instructions have no size yet.
inline void alignShortLoops(llvm::MachineFunction &function) {
  constexpr unsigned LINE = 64, TYPICAL_SIZE = 4;
  for (llvm::MachineBasicBlock &block : function)
    if (block.getAlignment() > 1 && block.isSuccessor(&block))
      if (unsigned size =
              TYPICAL_SIZE * count_if(block, [](auto &each) { return !each.isMetaInstruction(); });
          size <= LINE)
        block.setAlignment(llvm::Align(LINE), size + LINE / 4);
}

// One run. Change `config`, then call `addPrinter`, and then `run`.
class Emission {
  llvm::TargetMachine &machine;
  llvm::Module &module;
  bool as_assembly;
  std::unique_ptr<llvm::raw_fd_ostream> split;
  llvm::SmallVector<char, 0> bytes;
  llvm::raw_svector_ostream stream{bytes};
  std::unique_ptr<llvm::legacy::PassManager> passes = std::make_unique<llvm::legacy::PassManager>();
  llvm::MachineModuleInfoWrapperPass *information;

public:
  llvm::TargetPassConfig *config;

  Emission(llvm::TargetMachine &machine, llvm::Module &module, bool as_assembly, const char *split_path)
      : machine(machine), module(module), as_assembly(as_assembly),
        split(openSplitFile(as_assembly ? "" : split_path, module)),
        information(new llvm::MachineModuleInfoWrapperPass(&machine)),
        config(machine.createPassConfig(*passes)) {
    addTargetAnalyses(*passes, machine);
    config->setDisableVerify(true);
    passes->add(config);
    passes->add(information);
  }

  llvm::MCContext &context() { return information->getMMI().getContext(); }

  // `last` sees each function just before it is printed. Null if the target cannot write this kind of file.
  llvm::AsmPrinter *addPrinter(std::unique_ptr<llvm::Pass> last) {
    if (config->addISelPasses())
      return nullptr;
    config->addMachinePasses();
    config->setInitialized();
    auto streamer = llvm::expectedToOptional(
        machine.createMCStreamer(stream, split.get(), fileKind(as_assembly), context()));
    if (!streamer)
      return nullptr;
    llvm::AsmPrinter *printer = machine.getTarget().createAsmPrinter(machine, std::move(*streamer));
    passes->add(last.release());
    passes->add(printer);
    return printer;
  }

  // `finish` is called after the last function, while the output is still open.
  llvm::MemoryBuffer *run(std::function<void()> finish = nullptr) {
    // Passes are finalized from the last to the first.
    passes->add(new Step([](llvm::MachineFunction &) {}, std::move(finish)));
    passes->add(llvm::createFreeMachineFunctionPass());
    passes->run(module);
    passes.reset();
    return new llvm::SmallVectorMemoryBuffer(std::move(bytes), false);
  }
};

} // namespace alacarte

#endif
