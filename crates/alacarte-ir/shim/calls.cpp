// Operand bundles, and what calls may do to memory.

#include "llvm/Analysis/CaptureTracking.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"

using namespace llvm;

extern "C" {

// The indices of the first operand of the `deopt` bundle and of the one after its last.
bool alacarte_bundle(Value *value, unsigned *range) {
  auto *call = dyn_cast<CallBase>(value);
  if (!call)
    return false;
  for (const CallBase::BundleOpInfo &info : call->bundle_op_infos())
    if (info.Tag->getValue() == LLVMContext::OB_deopt) {
      range[0] = info.Begin;
      range[1] = info.End;
      return true;
    }
  return false;
}

// Replaces the call by one with this `deopt` bundle, or with none if there are no operands.
CallBase *alacarte_set_bundle(CallBase *call, Value **operands, size_t count) {
  SmallVector<OperandBundleDef> bundles;
  call->getOperandBundlesAsDefs(bundles);
  erase_if(bundles, [](const OperandBundleDef &bundle) { return bundle.getTag() == "deopt"; });
  if (count)
    bundles.emplace_back("deopt", ArrayRef(operands, count));
  CallBase *heir = CallBase::Create(call, bundles, call->getIterator());
  heir->copyMetadata(*call);
  heir->takeName(call);
  call->replaceAllUsesWith(heir);
  call->eraseFromParent();
  return heir;
}

bool alacarte_writes_unseen_memory(CallBase *call) {
  return isModSet(call->getMemoryEffects().getModRef(IRMemLocation::InaccessibleMem));
}

void alacarte_limit_effects(Function *function, bool writes_arguments) {
  MemoryEffects seen = writes_arguments ? MemoryEffects::argMemOnly() : MemoryEffects::readOnly();
  function->setMemoryEffects(seen | MemoryEffects::inaccessibleMemOnly());
}

// Whether the callee can reach the caller's stack, by what it is passed or by what has escaped.
bool alacarte_sees_frame(CallInst *call) {
  auto is_in_frame = [](const Value *object) {
    auto *parameter = dyn_cast<Argument>(object);
    return isa<AllocaInst>(object) || (parameter && parameter->hasByValAttr());
  };
  SmallVector<const Value *> objects;
  for (Value *argument : call->args())
    if (argument->getType()->isPointerTy())
      getUnderlyingObjects(argument, objects, nullptr, 0);
  Function &function = *call->getFunction();
  DominatorTree dominators(function);
  auto has_escaped = [&](Value &object) {
    return is_in_frame(&object) && PointerMayBeCapturedBefore(&object, true, call, &dominators);
  };
  return any_of(objects, is_in_frame) || any_of(function.args(), has_escaped) ||
         any_of(instructions(function), has_escaped);
}
}
