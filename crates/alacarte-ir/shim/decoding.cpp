// What a back end of our own must know of an instruction, where LLVM's C API ends.

#include "llvm/IR/GetElementPtrTypeIterator.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/Operator.h"

using namespace llvm;

namespace {

// Attributes that ask for more than an ordinary frame and C's calling convention.
constexpr Attribute::AttrKind SPECIAL_KINDS[] = {
    Attribute::FnRetThunkExtern, Attribute::Naked,           Attribute::PresplitCoroutine,
    Attribute::SafeStack,        Attribute::ShadowCallStack, Attribute::SpeculativeLoadHardening,
    Attribute::StackAlignment,   Attribute::StackProtectReq};
constexpr Attribute::AttrKind SPECIAL_PASSING[] = {
    Attribute::InAlloca,       Attribute::InReg,      Attribute::Nest,       Attribute::Preallocated,
    Attribute::StackAlignment, Attribute::SwiftAsync, Attribute::SwiftError, Attribute::SwiftSelf};
constexpr StringLiteral SPECIAL_PROPERTIES[] = {"fentry-call",
                                                "function-instrument",
                                                "instrument-function-entry-inlined",
                                                "instrument-function-exit-inlined",
                                                "no_callee_saved_registers",
                                                "no_caller_saved_registers",
                                                "patchable-function-entry",
                                                "split-stack",
                                                "stackrealign",
                                                "trap-func-name",
                                                "use-soft-float",
                                                "xray-instruction-threshold",
                                                "zero-call-used-regs"};

} // namespace

extern "C" {

// This structure mirrors the one in src/decoding.rs.
struct Convention {
  uint64_t copied_bytes, copied_alignment;
  bool is_copied, extends_sign, extends_zero, is_result_address, is_special;
};

// Of a function or a call. The index -1 stands for the result.
void alacarte_convention(Value *owner, Module *module, int index, Convention *convention) {
  *convention = {};
  auto add = [&](AttributeList list) {
    AttributeSet set = index < 0 ? list.getRetAttrs() : list.getParamAttrs(index);
    bool is_copied = false;
    // A set has few attributes, and each question to it is a call into LLVM.
    for (Attribute attribute : set) {
      Attribute::AttrKind kind = attribute.isStringAttribute() ? Attribute::None : attribute.getKindAsEnum();
      convention->extends_sign |= kind == Attribute::SExt;
      convention->extends_zero |= kind == Attribute::ZExt;
      convention->is_result_address |= kind == Attribute::StructRet;
      convention->is_special |= is_contained(SPECIAL_PASSING, kind);
      is_copied |= kind == Attribute::ByVal;
    }
    if (Type *type = is_copied ? set.getByValType() : nullptr) {
      const DataLayout &layout = module->getDataLayout();
      convention->is_copied = true;
      convention->copied_bytes = layout.getTypeAllocSize(type);
      convention->copied_alignment = set.getAlignment().value_or(layout.getABITypeAlign(type)).value();
    }
  };
  auto *call = dyn_cast<CallBase>(owner);
  if (Function *function = call ? call->getCalledFunction() : cast<Function>(owner))
    add(function->getAttributes());
  if (call)
    add(call->getAttributes());
}

// Of a function or a call. The name lasts as long as the context.
const char *alacarte_special_attribute(Value *owner, size_t *length) {
  auto *call = dyn_cast<CallBase>(owner);
  AttributeSet set = (call ? call->getAttributes() : cast<Function>(owner)->getAttributes()).getFnAttrs();
  StringRef name;
  for (auto kind : SPECIAL_KINDS)
    if (set.hasAttribute(kind))
      name = Attribute::getNameFromAttrKind(kind);
  for (Attribute attribute : set)
    if (attribute.isStringAttribute() && is_contained(SPECIAL_PROPERTIES, attribute.getKindAsString()))
      name = attribute.getKindAsString();
  *length = name.size();
  return name.data();
}

// Returns what the constant indices add, and sets the bytes for one step of each other operand.
uint64_t alacarte_address_strides(GEPOperator *address, Module *module, uint64_t *strides) {
  const DataLayout &layout = module->getDataLayout();
  uint64_t offset = 0;
  for (auto step = gep_type_begin(address); step != gep_type_end(address); ++step, ++strides) {
    auto *constant = dyn_cast<ConstantInt>(step.getOperand());
    uint64_t index = constant ? constant->getValue().sextOrTrunc(64).getZExtValue() : 0;
    *strides = 0;
    if (StructType *structure = step.getStructTypeOrNull())
      offset += layout.getStructLayout(structure)->getElementOffset(index).getKnownMinValue();
    else if (constant)
      offset += index * step.getSequentialElementStride(layout).getKnownMinValue();
    else
      *strides = step.getSequentialElementStride(layout).getKnownMinValue();
  }
  return offset;
}
}
