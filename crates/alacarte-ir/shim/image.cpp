// Divides a program between an executable's object file and code that is compiled later.

#include "llvm/Analysis/TargetLibraryInfo.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/RuntimeLibcalls.h"
#include "llvm/Transforms/Utils/Cloning.h"
#include "llvm/Transforms/Utils/ModuleUtils.h"

using namespace llvm;

extern "C" {

// Reports each function that the optimizer or the code generator may add a call to.
void alacarte_library_calls(Module *module, void (*report)(void *, const char *, size_t), void *listener) {
  TargetLibraryInfoImpl known(module->getTargetTriple());
  TargetLibraryInfo library(known);
  for (unsigned index = NotLibFunc + 1; index < NumLibFuncs; index++)
    if (StringRef name = library.getName(LibFunc(index)); !name.empty())
      report(listener, name.data(), name.size());
  // A resumption calls this.
  const StringRef rethrow = "_Unwind_Resume_or_Rethrow";
  report(listener, rethrow.data(), rethrow.size());
  RTLIB::RuntimeLibcallsInfo runtime(module->getTargetTriple());
  for (RTLIB::LibcallImpl call : RTLIB::libcall_impls())
    if (StringRef name = runtime.getLibcallImplName(call); runtime.isAvailable(call))
      report(listener, name.data(), name.size());
}

// Reports each piece of inline assembly, and returns the number of instructions. An operand is
// doubtful if it may have to be a constant that only optimization finds.
size_t alacarte_scan_assembly(Function *function,
                              void (*report)(void *, const char *, size_t, bool has_doubtful_operand),
                              void *listener) {
  size_t count = 0;
  for (Instruction &instruction : instructions(function)) {
    count++;
    auto *call = dyn_cast<CallBase>(&instruction);
    auto *assembly = call ? dyn_cast<InlineAsm>(call->getCalledOperand()) : nullptr;
    if (!assembly)
      continue;
    bool is_doubtful = false;
    unsigned next = 0;
    for (const InlineAsm::ConstraintInfo &constraint : assembly->ParseConstraints()) {
      auto is_immediate = [](StringRef code) { return StringRef("insIJKLMNOeZ").contains(code); };
      if (constraint.hasArg() && !isa<ConstantData>(call->getArgOperand(next++)))
        is_doubtful |= all_of(constraint.Codes, is_immediate);
    }
    report(listener, assembly->getAsmString().data(), assembly->getAsmString().size(), is_doubtful);
  }
  return count;
}

bool alacarte_has_data_in_code(Function *function) {
  return function->hasPrefixData() || function->hasPrologueData() ||
         function->hasMetadata(LLVMContext::MD_func_sanitize) ||
         function->hasMetadata(LLVMContext::MD_kcfi_type);
}

bool alacarte_is_interposable(GlobalValue *global) { return global->isInterposable(); }

// Gives the name and the uses of `global`, but its calls if they are spared, to a new declaration.
GlobalValue *alacarte_split_declaration(GlobalValue *global, bool spares_calls) {
  Module &module = *global->getParent();
  GlobalValue *declaration;
  if (auto *type = dyn_cast<FunctionType>(global->getValueType()))
    declaration = Function::Create(type, GlobalValue::ExternalLinkage, "", module);
  else
    declaration = new GlobalVariable(module, global->getValueType(), false, GlobalValue::ExternalLinkage,
                                     nullptr, "", nullptr, global->getThreadLocalMode());
  declaration->takeName(global);
  global->replaceUsesWithIf(declaration, [&](Use &use) {
    auto *call = dyn_cast<CallBase>(use.getUser());
    return !isa<BlockAddress>(use.getUser()) && !(spares_calls && call && call->isCallee(&use));
  });
  // A body that is still to be read finds its globals through handles.
  if (global->hasValueHandle())
    ValueHandleBase::ValueIsRAUWd(global, declaration);
  return declaration;
}

void alacarte_erase_indirect_symbol(GlobalValue *global) { global->eraseFromParent(); }

void alacarte_set_large(GlobalVariable *variable) { variable->setCodeModel(CodeModel::Large); }

// These structures mirror those in src/image.rs.
struct Stub {
  Function *function;
  uint64_t offset;
};

struct Request {
  const Stub *stubs;
  size_t stub_count;
  uint64_t stub_bytes, stub_alignment;
  GlobalValue *const *listed;
  size_t listed_count;
  const char *table_section, *assembly;
};

// A copy of `program` in which each stubbed function is a name for a place in one blank function.
// That one comes first in the table.
Module *alacarte_image(Module *program, const Request *request) {
  ArrayRef<Stub> stubs(request->stubs, request->stub_count);
  DenseSet<const GlobalValue *> stubbed;
  for (const Stub &stub : stubs)
    stubbed.insert(stub.function);
  ValueToValueMapTy copies;
  std::unique_ptr<Module> image = CloneModule(*program, copies, [&](const GlobalValue *global) {
    return !stubbed.contains(global) && !global->hasAvailableExternallyLinkage();
  });
  LLVMContext &context = image->getContext();
  // The program's own assembly may leave the assembler in any state, so it comes last.
  image->setModuleInlineAsm(request->assembly + image->getModuleInlineAsm());

  auto *nullary = FunctionType::get(Type::getVoidTy(context), false);
  Function *blank = Function::Create(nullary, GlobalValue::InternalLinkage, "alacarte.stubs", *image);
  for (auto attribute : {Attribute::Naked, Attribute::NoInline, Attribute::OptimizeNone})
    blank->addFnAttr(attribute);
  blank->setUWTableKind(UWTableKind::Async);
  blank->setAlignment(Align(request->stub_alignment));
  BasicBlock *body = BasicBlock::Create(context, "", blank);
  CallInst::Create(InlineAsm::get(nullary, ".skip " + utostr(request->stub_bytes), "", true), "", body);
  new UnreachableInst(context, body);
  for (const Stub &stub : stubs) {
    auto *declaration = cast<Function>(copies[stub.function]);
    Constant *offset = ConstantInt::get(Type::getInt64Ty(context), stub.offset);
    Constant *place = ConstantExpr::getGetElementPtr(Type::getInt8Ty(context), blank, offset);
    auto *alias = GlobalAlias::create(stub.function->getValueType(), 0, stub.function->getLinkage(), "",
                                      place, image.get());
    alias->setVisibility(stub.function->getVisibility());
    alias->takeName(declaration);
    declaration->replaceAllUsesWith(alias);
    declaration->eraseFromParent();
  }
  // The table refers to each local symbol, so none may go with a group that the linker discards.
  for (GlobalObject &object : image->global_objects())
    if (object.hasLocalLinkage())
      object.setComdat(nullptr);

  std::vector<Constant *> entries{blank};
  std::vector<GlobalValue *> retained;
  for (GlobalValue *global : ArrayRef(request->listed, request->listed_count)) {
    auto *copy = cast<GlobalValue>(copies[global]);
    if (copy->isThreadLocal())
      retained.push_back(copy);
    else
      entries.push_back(copy);
  }
  auto *type = ArrayType::get(blank->getType(), entries.size());
  auto *table = new GlobalVariable(*image, type, false, GlobalValue::InternalLinkage,
                                   ConstantArray::get(type, entries), "alacarte.table");
  table->setSection(request->table_section);
  retained.push_back(table);
  appendToUsed(*image, retained);
  return image.release();
}
}
