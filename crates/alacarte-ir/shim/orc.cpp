// The parts of ORC that the C API does not reach.

#include "llvm/ExecutionEngine/Orc/EHFrameRegistrationPlugin.h"
#include "llvm/ExecutionEngine/Orc/LLJIT.h"
#include "llvm/ExecutionEngine/Orc/MapperJITLinkMemoryManager.h"
#include "llvm/ExecutionEngine/Orc/ObjectLinkingLayer.h"
#include "llvm/ExecutionEngine/Orc/SelfExecutorProcessControl.h"

using namespace llvm;
using namespace llvm::orc;

extern "C" {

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
