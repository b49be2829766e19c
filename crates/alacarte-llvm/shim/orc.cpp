// A reusable code generator, and the parts of ORC that the C API does not reach.

#include "llvm/Analysis/TargetLibraryInfo.h"
#include "llvm/ExecutionEngine/Orc/EHFrameRegistrationPlugin.h"
#include "llvm/ExecutionEngine/Orc/LLJIT.h"
#include "llvm/ExecutionEngine/Orc/MapperJITLinkMemoryManager.h"
#include "llvm/ExecutionEngine/Orc/ObjectLinkingLayer.h"
#include "llvm/ExecutionEngine/Orc/OrcABISupport.h"
#include "llvm/ExecutionEngine/Orc/SelfExecutorProcessControl.h"
#include "llvm/IR/LegacyPassManager.h"
#include "llvm/Support/Memory.h"
#include "llvm/Support/Process.h"
#include "llvm/Target/TargetMachine.h"
#include <mutex>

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

#if defined(__aarch64__)
using Abi = OrcAArch64;
#else
using Abi = OrcX86_64_SysV;
#endif

struct Lazy {
  uint64_t (*compile)(uint64_t);
  char *trampolines;
};

uint64_t reenter(Lazy *lazy, char *trampoline) {
  return lazy->compile((trampoline - lazy->trampolines) / Abi::TrampolineSize);
}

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
LLVMErrorRef alacarte_linker_new(LLJIT **result, size_t reservation, Placed placed, void *listener) {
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
  *result = jit->release();
  return nullptr;
}

// Writes `count` stubs, each of which jumps through its own pointer. At first that leads to
// `compile(index)`, and on to the code that it returns. ORC's own managers for this wait on a
// std::promise, which would disturb a program that is in the middle of std::call_once.
bool alacarte_lazy_stubs(unsigned count, uint64_t (*compile)(uint64_t), uint64_t *first_stub,
                         uint64_t *stub_size, uint64_t **pointers) {
  size_t trampolines_at = alignTo(Abi::ResolverCodeSize, 16);
  size_t stubs_at = alignTo(trampolines_at + count * Abi::TrampolineSize + 2 * Abi::PointerSize, 16);
  size_t code_size = alignTo(stubs_at + count * Abi::StubSize, sys::Process::getPageSizeEstimate());
  std::error_code error;
  sys::MemoryBlock block = sys::Memory::allocateMappedMemory(
      code_size + count * Abi::PointerSize, nullptr, sys::Memory::MF_READ | sys::Memory::MF_WRITE, error);
  if (error)
    return false;
  char *resolver = static_cast<char *>(block.base());
  char *trampolines = resolver + trampolines_at, *stubs = resolver + stubs_at;
  auto at = [](auto *pointer) { return ExecutorAddr::fromPtr(pointer); };
  *pointers = reinterpret_cast<uint64_t *>(resolver + code_size);
  Abi::writeResolverCode(resolver, at(resolver), at(&reenter), at(new Lazy{compile, trampolines}));
  Abi::writeTrampolines(trampolines, at(trampolines), at(resolver), count);
  Abi::writeIndirectStubsBlock(stubs, at(stubs), at(*pointers), count);
  for (unsigned index = 0; index < count; index++)
    (*pointers)[index] = at(trampolines + index * Abi::TrampolineSize).getValue();
  *first_stub = at(stubs).getValue();
  *stub_size = Abi::StubSize;
  return !sys::Memory::protectMappedMemory({resolver, code_size}, sys::Memory::MF_READ | sys::Memory::MF_EXEC);
}

// Exchanges the thread's pending std::call_once with `saved`.
void alacarte_swap_pending_once(void *saved[2]) {
#if defined(__GLIBCXX__) && defined(_GLIBCXX_HAVE_TLS)
  std::swap(std::__once_callable, saved[0]);
  saved[1] = reinterpret_cast<void *>(std::exchange(std::__once_call, reinterpret_cast<void (*)()>(saved[1])));
#endif
}
}
