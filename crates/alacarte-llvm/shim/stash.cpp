// Carries functions between a host's modules and a private module of the same context.

#include "llvm/IR/Constants.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"
#include "llvm/Transforms/Utils/Cloning.h"
#include "llvm/Transforms/Utils/ValueMapper.h"

using namespace llvm;

namespace {

// What a global of the stash stands for. Only the handle identifies one with local linkage.
struct Origin {
  WeakVH global;
  std::string name;
  bool is_local;
};

struct Stash {
  Module module;
  DenseMap<GlobalValue *, Origin> origins;
  // The name of the value that the latest call could not carry over.
  std::optional<std::string> obstacle;
  explicit Stash(LLVMContext &context) : module("alacarte", context) {}
};

// Metadata belongs to the context, so it is shared and not copied.
constexpr RemapFlags FLAGS = RemapFlags(unsigned(RF_IgnoreMissingLocals) | unsigned(RF_NoModuleLevelChanges));

GlobalValue *declare(GlobalValue *like, StringRef name, Module &module) {
  auto linkage = like->hasExternalWeakLinkage() ? like->getLinkage() : GlobalValue::ExternalLinkage;
  GlobalValue *result;
  if (auto *type = dyn_cast<FunctionType>(like->getValueType())) {
    Function *declared = Function::Create(type, linkage, like->getAddressSpace(), name, &module);
    if (auto *function = dyn_cast<Function>(like)) {
      declared->setCallingConv(function->getCallingConv());
      declared->setAttributes(function->getAttributes());
    }
    result = declared;
  } else {
    auto *variable = dyn_cast<GlobalVariable>(like);
    auto *declared = new GlobalVariable(module, like->getValueType(), variable && variable->isConstant(),
                                        linkage, nullptr, name, nullptr, like->getThreadLocalMode(),
                                        like->getAddressSpace());
    declared->setAlignment(variable ? variable->getAlign() : MaybeAlign());
    result = declared;
  }
  result->setUnnamedAddr(like->getUnnamedAddr());
  return result;
}

struct Inward final : ValueMaterializer {
  Stash &stash;
  explicit Inward(Stash &stash) : stash(stash) {}

  Constant *map(Constant *constant) {
    ValueToValueMapTy values;
    return MapValue(constant, values, FLAGS, nullptr, this);
  }

  Value *materialize(Value *value) override {
    if (auto *label = dyn_cast<BlockAddress>(value)) {
      stash.obstacle = label->getFunction()->getName().str();
      return PoisonValue::get(label->getType());
    }
    auto *global = dyn_cast<GlobalValue>(value);
    if (!global)
      return nullptr;
    StringRef name = global->getName();
    if (name.starts_with("llvm.")) {
      GlobalValue *known = stash.module.getNamedValue(name);
      return known ? known : declare(global, name, stash.module);
    }
    bool is_local = global->hasLocalLinkage() || name.empty();
    for (auto &[mirror, origin] : stash.origins)
      if (origin.global == global || (!is_local && !origin.is_local && origin.name == name))
        return mirror;
    // Alias analysis would take a declaration for an object of its own.
    auto *alias = dyn_cast<GlobalAlias>(global);
    GlobalValue *mirror = alias ? GlobalAlias::create(alias->getValueType(), alias->getAddressSpace(),
                                                      alias->getLinkage(), name, map(alias->getAliasee()),
                                                      &stash.module)
                                : declare(global, name, stash.module);
    mirror->setThreadLocalMode(global->getThreadLocalMode());
    stash.origins.try_emplace(mirror, Origin{global, name.str(), is_local});
    return mirror;
  }
};

struct Outward final : ValueMaterializer {
  Stash &stash;
  Module &module;
  ArrayRef<Function *> leaving;
  Outward(Stash &stash, Module &module, ArrayRef<Function *> leaving)
      : stash(stash), module(module), leaving(leaving) {}

  Value *materialize(Value *value) override {
    auto *global = dyn_cast<GlobalValue>(value);
    if (!global || is_contained(leaving, global))
      return nullptr;
    StringRef name = global->getName();
    if (auto found = stash.origins.find(global); found != stash.origins.end()) {
      Origin &origin = found->second;
      auto *original = cast_or_null<GlobalValue>(origin.global);
      if (original && original->getParent() == &module)
        return original;
      if (origin.is_local) {
        stash.obstacle = origin.name;
        return nullptr;
      }
      name = origin.name;
    }
    GlobalValue *known = module.getNamedValue(name);
    if (known && known->getType() != global->getType()) {
      stash.obstacle = name.str();
      return nullptr;
    }
    return known ? known : declare(global, name, module);
  }
};

void remap(Function &function, ValueMaterializer &materializer) {
  ValueToValueMapTy values;
  RemapFunction(function, values, FLAGS, nullptr, &materializer);
}

void move(Function *function, Module &module) {
  function->removeFromParent();
  module.getFunctionList().push_back(function);
}

// The verifier wants a location on each call that could be inlined, and each unit listed.
void completeDebugInfo(Function &function) {
  DISubprogram *subprogram = function.getSubprogram();
  if (!subprogram)
    return;
  Module &module = *function.getParent();
  DebugInfoFinder finder;
  finder.processSubprogram(subprogram);
  for (Instruction &instruction : instructions(function)) {
    if (isa<CallBase>(instruction) && !instruction.getDebugLoc())
      instruction.setDebugLoc(DILocation::get(module.getContext(), 0, 0, subprogram));
    finder.processInstruction(module, instruction);
  }
  NamedMDNode *units = module.getOrInsertNamedMetadata("llvm.dbg.cu");
  for (DICompileUnit *unit : finder.compile_units())
    if (!is_contained(units->operands(), unit))
      units->addOperand(unit);
  if (!module.getModuleFlag("Debug Info Version"))
    module.addModuleFlag(Module::Warning, "Debug Info Version", DEBUG_METADATA_VERSION);
}

// `target` keeps its identity and all that concerns the linker.
void replaceBody(Function *target, Function *source) {
  auto linkage = target->getLinkage();
  source->setLinkage(linkage);
  source->setVisibility(target->getVisibility());
  source->setDLLStorageClass(target->getDLLStorageClass());
  source->setDSOLocal(target->isDSOLocal());
  target->deleteBody();
  target->clearMetadata();
  if (!GlobalValue::isExternalWeakLinkage(linkage))
    target->setLinkage(linkage);
  target->copyAttributesFrom(source);
  target->copyMetadata(source, 0);
  target->splice(target->end(), source);
  for (auto [from, to] : zip(source->args(), target->args())) {
    from.replaceAllUsesWith(&to);
    to.takeName(&from);
  }
  source->eraseFromParent();
}

} // namespace

extern "C" {

Stash *alacarte_stash_new(Module *like) {
  auto *stash = new Stash(like->getContext());
  stash->module.setTargetTriple(like->getTargetTriple());
  stash->module.setDataLayout(like->getDataLayout());
  return stash;
}

void alacarte_stash_free(Stash *stash) { delete stash; }

Module *alacarte_stash_module(Stash *stash) { return &stash->module; }

const char *alacarte_stash_obstacle(Stash *stash) {
  return stash->obstacle ? stash->obstacle->c_str() : nullptr;
}

Function *alacarte_stash_copy(Stash *stash, Function *function) {
  stash->obstacle.reset();
  ValueToValueMapTy values;
  Function *copy = CloneFunction(function, values);
  copy->setComdat(nullptr);
  Inward inward(*stash);
  remap(*copy, inward);
  move(copy, stash->module);
  return copy;
}

Constant *alacarte_stash_mirror(Stash *stash, Constant *constant) {
  stash->obstacle.reset();
  return Inward(*stash).map(constant);
}

// Moves `functions` to `module`, where the first becomes the body of the function `name`. After an
// obstacle they stay, and are good only for erasing.
Function *alacarte_stash_export(Stash *stash, Function **functions, size_t count, Module *module,
                                const char *name) {
  stash->obstacle.reset();
  ArrayRef<Function *> leaving(functions, count);
  Outward outward(*stash, *module, leaving);
  for (Function *function : leaving)
    remap(*function, outward);
  // The code itself may just have declared something else under the name.
  Function *target = module->getFunction(name);
  if (module->getNamedValue(name) && (!target || target->getFunctionType() != leaving[0]->getFunctionType()))
    stash->obstacle = name;
  if (stash->obstacle)
    return nullptr;
  if (!target)
    target = Function::Create(leaving[0]->getFunctionType(), GlobalValue::ExternalLinkage, name, module);
  for (Function *function : leaving)
    move(function, *module);
  replaceBody(target, leaving[0]);
  completeDebugInfo(*target);
  return target;
}

bool alacarte_has_global(Module *module, const char *name) { return module->getNamedValue(name); }
}
