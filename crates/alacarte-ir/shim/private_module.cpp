// Carries functions between a host's modules and a private module of the same context.

#include "llvm/ADT/SetVector.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/ValueMap.h"
#include "llvm/Transforms/Utils/ValueMapper.h"

using namespace llvm;

namespace {

// What a global of the private module stands for. Only the handle identifies one with local linkage.
struct Origin {
  WeakVH global;
  std::string name;
  bool is_local;
};

struct PrivateModule {
  Module module;
  DenseMap<GlobalValue *, Origin> origins;
  // What stands for each global of the host, and for each name that modules share.
  ValueMap<Value *, WeakVH> by_global;
  StringMap<GlobalValue *> by_name;
  // The name of the value that the latest call could not carry over.
  std::optional<std::string> obstacle;
  explicit PrivateModule(LLVMContext &context) : module("alacarte", context) {}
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
    auto *declared =
        new GlobalVariable(module, like->getValueType(), variable && variable->isConstant(), linkage, nullptr,
                           name, nullptr, like->getThreadLocalMode(), like->getAddressSpace());
    declared->setAlignment(variable ? variable->getAlign() : MaybeAlign());
    result = declared;
  }
  result->setUnnamedAddr(like->getUnnamedAddr());
  return result;
}

struct Inward final : ValueMaterializer {
  PrivateModule &own;
  explicit Inward(PrivateModule &own) : own(own) {}

  Constant *map(Constant *constant) {
    ValueToValueMapTy values;
    return MapValue(constant, values, FLAGS, nullptr, this);
  }

  Value *materialize(Value *value) override {
    if (auto *label = dyn_cast<BlockAddress>(value)) {
      own.obstacle = label->getFunction()->getName().str();
      return PoisonValue::get(label->getType());
    }
    auto *global = dyn_cast<GlobalValue>(value);
    if (!global)
      return nullptr;
    StringRef name = global->getName();
    if (name.starts_with("llvm.")) {
      GlobalValue *known = own.module.getNamedValue(name);
      return known ? known : declare(global, name, own.module);
    }
    bool is_local = global->hasLocalLinkage() || name.empty();
    if (Value *known = own.by_global.lookup(global))
      return known;
    if (GlobalValue *known = is_local ? nullptr : own.by_name.lookup(name))
      return known;
    // Alias analysis would take a declaration for an object of its own.
    auto *alias = dyn_cast<GlobalAlias>(global);
    GlobalValue *proxy =
        alias ? GlobalAlias::create(alias->getValueType(), alias->getAddressSpace(), alias->getLinkage(),
                                    name, map(alias->getAliasee()), &own.module)
              : declare(global, name, own.module);
    proxy->setThreadLocalMode(global->getThreadLocalMode());
    own.origins.try_emplace(proxy, Origin{global, name.str(), is_local});
    own.by_global[global] = proxy;
    if (!is_local)
      own.by_name[name] = proxy;
    return proxy;
  }
};

struct Outward final : ValueMaterializer {
  PrivateModule &own;
  Module &module;
  SmallPtrSet<GlobalValue *, 4> leaving;
  Outward(PrivateModule &own, Module &module, ArrayRef<Function *> leaving)
      : own(own), module(module), leaving(from_range, leaving) {}

  Value *materialize(Value *value) override {
    auto *global = dyn_cast<GlobalValue>(value);
    if (!global || leaving.contains(global))
      return nullptr;
    StringRef name = global->getName();
    if (auto found = own.origins.find(global); found != own.origins.end()) {
      Origin &origin = found->second;
      auto *original = cast_or_null<GlobalValue>(origin.global);
      if (original && original->getParent() == &module)
        return original;
      if (origin.is_local) {
        own.obstacle = origin.name;
        return nullptr;
      }
      name = origin.name;
    }
    GlobalValue *known = module.getNamedValue(name);
    if (known && known->getType() != global->getType()) {
      own.obstacle = name.str();
      return nullptr;
    }
    return known ? known : declare(global, name, module);
  }
};

// Does what RemapFunction would, and spares the operands and the metadata that cannot change.
void remap(Function &function, ValueMaterializer &materializer) {
  ValueToValueMapTy values;
  ValueMapper mapper(values, FLAGS, nullptr, &materializer);
  auto remap_operands = [&](User &user) {
    for (Use &operand : user.operands())
      if (isa_and_present<Constant, MetadataAsValue>(operand.get()) && !isa<ConstantData>(operand))
        if (Value *mapped = mapper.mapValue(*operand))
          operand = mapped;
  };
  remap_operands(function);
  for (Instruction &instruction : instructions(function)) {
    remap_operands(instruction);
    if (instruction.hasDbgRecords())
      mapper.remapDbgRecordRange(function.getParent(), instruction.getDbgRecordRange());
  }
}

void moveBody(Function *target, Function *source) {
  target->copyAttributesFrom(source);
  target->copyMetadata(source, 0);
  target->splice(target->end(), source);
  for (auto [from, to] : zip(source->args(), target->args())) {
    from.replaceAllUsesWith(&to);
    to.takeName(&from);
  }
}

void move(Function *function, Module &module) {
  function->removeFromParent();
  module.getFunctionList().push_back(function);
}

// The verifier wants each unit listed.
void completeDebugInfo(ArrayRef<Function *> functions, Module &module) {
  SmallSetVector<DICompileUnit *, 2> found;
  for (Function *function : functions) {
    if (DISubprogram *subprogram = function->getSubprogram())
      found.insert(subprogram->getUnit());
    for (Instruction &instruction : instructions(*function))
      for (DILocation *at = instruction.getDebugLoc(); at && at->getInlinedAt(); at = at->getInlinedAt())
        found.insert(at->getScope()->getSubprogram()->getUnit());
  }
  if (found.empty())
    return;
  NamedMDNode *units = module.getOrInsertNamedMetadata("llvm.dbg.cu");
  for (DICompileUnit *unit : found)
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
  moveBody(target, source);
  source->eraseFromParent();
}

} // namespace

extern "C" {

PrivateModule *alacarte_private_new(Module *like) {
  auto *own = new PrivateModule(like->getContext());
  own->module.setTargetTriple(like->getTargetTriple());
  own->module.setDataLayout(like->getDataLayout());
  return own;
}

void alacarte_private_free(PrivateModule *own) { delete own; }

Module *alacarte_private_module(PrivateModule *own) { return &own->module; }

const char *alacarte_private_obstacle(PrivateModule *own) {
  return own->obstacle ? own->obstacle->c_str() : nullptr;
}

// Moves the body to a new function of the same module, and leaves a declaration.
Function *alacarte_take_body(Function *function) {
  Function *heir = Function::Create(function->getFunctionType(), function->getLinkage(),
                                    function->getAddressSpace(), "", function->getParent());
  moveBody(heir, function);
  function->deleteBody();
  function->setComdat(nullptr);
  return heir;
}

// Moves in a function that nothing uses.
void alacarte_private_admit(PrivateModule *own, Function *function) {
  own->obstacle.reset();
  function->setComdat(nullptr);
  Inward inward(*own);
  remap(*function, inward);
  move(function, own->module);
}

Constant *alacarte_private_import(PrivateModule *own, Constant *constant) {
  own->obstacle.reset();
  return Inward(*own).map(constant);
}

// Moves `functions` to `module`, where the first becomes the body of the function `name`. After an
// obstacle they stay, and are good only for erasing.
Function *alacarte_private_export(PrivateModule *own, Function **functions, size_t count, Module *module,
                                  const char *name) {
  own->obstacle.reset();
  ArrayRef<Function *> leaving(functions, count);
  Outward outward(*own, *module, leaving);
  for (Function *function : leaving)
    remap(*function, outward);
  // The code itself may just have declared something else under the name.
  Function *target = module->getFunction(name);
  if (module->getNamedValue(name) && (!target || target->getFunctionType() != leaving[0]->getFunctionType()))
    own->obstacle = name;
  if (own->obstacle)
    return nullptr;
  if (!target)
    target = Function::Create(leaving[0]->getFunctionType(), GlobalValue::ExternalLinkage, name, module);
  for (Function *function : leaving)
    move(function, *module);
  completeDebugInfo(leaving, *module);
  replaceBody(target, leaving[0]);
  return target;
}

GlobalValue *alacarte_private_original(PrivateModule *own, GlobalValue *proxy) {
  auto found = own->origins.find(proxy);
  return found == own->origins.end() ? nullptr : cast_or_null<GlobalValue>(found->second.global);
}

// Erases what stands for the globals that nothing uses any more.
void alacarte_private_prune(PrivateModule *own) {
  SmallVector<GlobalValue *> unused;
  for (auto &[proxy, origin] : own->origins)
    if (!proxy->isConstantUsed())
      unused.push_back(proxy);
  for (GlobalValue *proxy : unused) {
    if (Origin &origin = own->origins[proxy]; !origin.is_local)
      own->by_name.erase(origin.name);
    own->origins.erase(proxy);
    proxy->removeDeadConstantUsers();
    proxy->eraseFromParent();
  }
}

bool alacarte_has_global(Module *module, const char *name) { return module->getNamedValue(name); }
}
