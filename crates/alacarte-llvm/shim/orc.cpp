// A reusable code generator, and the parts of ORC that the C API does not reach.

#include "llvm/Analysis/TargetLibraryInfo.h"
#include "llvm/ExecutionEngine/Orc/EHFrameRegistrationPlugin.h"
#include "llvm/ExecutionEngine/Orc/LLJIT.h"
#include "llvm/ExecutionEngine/Orc/MapperJITLinkMemoryManager.h"
#include "llvm/ExecutionEngine/Orc/ObjectLinkingLayer.h"
#include "llvm/ExecutionEngine/Orc/SelfExecutorProcessControl.h"
#include "llvm/IR/LegacyPassManager.h"
#include "llvm/Target/TargetMachine.h"

using namespace llvm;
using namespace llvm::orc;

namespace {

struct Generator {
  SmallVector<char, 0> object;
  raw_svector_ostream stream{object};
  legacy::PassManager passes;
};

} // namespace

extern "C" {

void alacarte_machine_configure(TargetMachine *machine, bool emulated_tls) {
  machine->Options.EmulatedTLS = emulated_tls;
  machine->Options.UseInitArray = true;
}

Generator *alacarte_generator_new(TargetMachine *machine) {
  auto generator = std::make_unique<Generator>();
  generator->passes.add(new TargetLibraryInfoWrapperPass(machine->getTargetTriple()));
  if (machine->addPassesToEmitFile(generator->passes, generator->stream, nullptr, CodeGenFileType::ObjectFile))
    return nullptr;
  return generator.release();
}

void alacarte_generator_free(Generator *generator) { delete generator; }

// The object file lasts until the generator's next run.
const char *alacarte_generator_run(Generator *generator, Module *module, size_t *size) {
  generator->object.clear();
  generator->passes.run(*module);
  *size = generator->object.size();
  return generator->object.data();
}

// All code and data go into one reservation, so that 32-bit displacements reach them.
LLVMErrorRef alacarte_linker_new(LLJIT **result, size_t reservation) {
  auto create_layer = [=](ExecutionSession &session) -> Expected<std::unique_ptr<ObjectLayer>> {
    auto memory = MapperJITLinkMemoryManager::CreateWithMapper<InProcessMemoryMapper>(reservation);
    if (!memory)
      return memory.takeError();
    auto layer = std::make_unique<ObjectLinkingLayer>(session, std::move(*memory));
    auto frames = EHFrameRegistrationPlugin::Create(session);
    if (!frames)
      return frames.takeError();
    layer->addPlugin(std::move(*frames));
    return layer;
  };
  auto control = SelfExecutorProcessControl::Create(nullptr, std::make_unique<InPlaceTaskDispatcher>());
  if (!control)
    return wrap(control.takeError());
  auto jit = LLJITBuilder()
                 .setExecutorProcessControl(std::move(*control))
                 .setObjectLinkingLayerCreator(create_layer)
                 .setPlatformSetUp(setUpInactivePlatform)
                 .create();
  if (!jit)
    return wrap(jit.takeError());
  *result = jit->release();
  return nullptr;
}
}
