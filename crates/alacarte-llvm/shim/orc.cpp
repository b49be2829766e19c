// A reusable code generator, and the parts of ORC that the C API does not reach.

#include "llvm/Analysis/TargetLibraryInfo.h"
#include "llvm/ExecutionEngine/Orc/AbsoluteSymbols.h"
#include "llvm/ExecutionEngine/Orc/Debugging/DebuggerSupport.h"
#include "llvm/ExecutionEngine/Orc/EHFrameRegistrationPlugin.h"
#include "llvm/ExecutionEngine/Orc/IndirectionUtils.h"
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

using Placed = void (*)(void *, const char *, size_t, uint64_t, uint64_t);

// Tells where each function ends up.
struct PlacementPlugin final : ObjectLinkingLayer::Plugin {
  Placed placed;
  void *listener;
  PlacementPlugin(Placed placed, void *listener) : placed(placed), listener(listener) {}

  void modifyPassConfig(MaterializationResponsibility &, jitlink::LinkGraph &,
                        jitlink::PassConfiguration &config) override {
    config.PostAllocationPasses.push_back([this](jitlink::LinkGraph &graph) {
      for (auto *symbol : graph.defined_symbols())
        if (symbol->hasName() && symbol->isCallable())
          placed(listener, (*symbol->getName()).data(), (*symbol->getName()).size(),
                 symbol->getAddress().getValue(), symbol->getSize());
      return Error::success();
    });
  }
  Error notifyFailed(MaterializationResponsibility &) override { return Error::success(); }
  Error notifyRemovingResources(JITDylib &, ResourceKey) override { return Error::success(); }
  void notifyTransferringResources(JITDylib &, ResourceKey, ResourceKey) override {}
};

struct Linker {
  std::unique_ptr<LLJIT> jit;
  std::unique_ptr<IndirectStubsManager> stubs;
  std::unique_ptr<JITCompileCallbackManager> callbacks;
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
LLVMErrorRef alacarte_linker_new(Linker **result, size_t reservation, Placed placed, void *listener) {
  auto create_layer = [=](ExecutionSession &session) -> Expected<std::unique_ptr<ObjectLayer>> {
    auto memory = MapperJITLinkMemoryManager::CreateWithMapper<InProcessMemoryMapper>(reservation);
    if (!memory)
      return memory.takeError();
    auto layer = std::make_unique<ObjectLinkingLayer>(session, std::move(*memory));
    auto frames = EHFrameRegistrationPlugin::Create(session);
    if (!frames)
      return frames.takeError();
    layer->addPlugin(std::move(*frames));
    layer->addPlugin(std::make_unique<PlacementPlugin>(placed, listener));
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
  const Triple &triple = (*jit)->getTargetTriple();
  auto callbacks = createLocalCompileCallbackManager(triple, (*jit)->getExecutionSession(), {});
  if (!callbacks)
    return wrap(callbacks.takeError());
  auto stubs = createLocalIndirectStubsManagerBuilder(triple)();
  *result = new Linker{std::move(*jit), std::move(stubs), std::move(*callbacks)};
  return nullptr;
}

LLJIT *alacarte_linker_jit(Linker *linker) { return linker->jit.get(); }

// The stub's first call, from any thread, runs `compile`, and then what that returns.
LLVMErrorRef alacarte_linker_lazy_stub(Linker *linker, const char *name, uint64_t (*compile)(uint64_t),
                                       uint64_t id, uint64_t *address) {
  auto callback = linker->callbacks->getCompileCallback([=] { return ExecutorAddr(compile(id)); });
  if (!callback)
    return wrap(callback.takeError());
  if (auto error = linker->stubs->createStub(name, *callback, JITSymbolFlags::Exported))
    return wrap(std::move(error));
  *address = linker->stubs->findStub(name, false).getAddress().getValue();
  return nullptr;
}

uint64_t alacarte_linker_stub_pointer(Linker *linker, const char *name) {
  return linker->stubs->findPointer(name).getAddress().getValue();
}
}
