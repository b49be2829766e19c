// Turns a `switch` on label numbers back into a computed goto, which the code generator copies into
// each of an interpreter's handlers.

#include "llvm/Analysis/ConstantFolding.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/Module.h"
#include "llvm/Transforms/Utils/Local.h"

using namespace llvm;

namespace {

struct Goto {
  SwitchInst *choice;
  DenseMap<GlobalVariable *, GlobalVariable *> tables{0};

  // The constant table of labels that `label` is loaded from, if it is.
  static GlobalVariable *tableOf(Value *label) {
    auto *load = dyn_cast<LoadInst>(label);
    auto *address =
        load && load->isSimple() ? dyn_cast<GetElementPtrInst>(load->getPointerOperand()) : nullptr;
    auto *table = address ? dyn_cast<GlobalVariable>(address->getPointerOperand()) : nullptr;
    bool is_fixed = table && table->isConstant() && table->hasDefinitiveInitializer() &&
                    isa<ConstantArray>(table->getInitializer()) &&
                    table->getValueType()->getArrayElementType() == label->getType();
    return is_fixed ? table : nullptr;
  }

  // Null for what is none of the labels.
  Constant *addressOf(Constant *label) const {
    Type *word = choice->getCondition()->getType();
    auto *number = dyn_cast_or_null<ConstantInt>(
        ConstantFoldCastOperand(Instruction::PtrToInt, label, word, choice->getDataLayout()));
    auto found = number ? choice->findCaseValue(number) : choice->case_default();
    return found == choice->case_default() ? Constant::getNullValue(label->getType())
                                           : BlockAddress::get(found->getCaseSuccessor());
  }

  Value *translate(Value *label) {
    if (auto *constant = dyn_cast<Constant>(label))
      return addressOf(constant);
    GlobalVariable *numbers = tableOf(label), *&addresses = tables[numbers];
    if (!addresses) {
      SmallVector<Constant *> elements;
      for (Value *element : numbers->getInitializer()->operand_values())
        elements.push_back(addressOf(cast<Constant>(element)));
      auto *type = cast<ArrayType>(numbers->getValueType());
      addresses = new GlobalVariable(*choice->getModule(), type, true, GlobalValue::PrivateLinkage,
                                     ConstantArray::get(type, elements), "labels");
      addresses->setAlignment(numbers->getAlign());
    }
    auto *load = cast<LoadInst>(label);
    IRBuilder<> builder(load);
    Instruction *address = builder.Insert(cast<Instruction>(load->getPointerOperand())->clone());
    address->setOperand(0, addresses);
    return builder.CreateLoad(load->getType(), address);
  }

  void restore(Value *label) {
    auto is_known = [](Value *each) { return isa<Constant>(each) || tableOf(each); };
    auto *merge = dyn_cast<PHINode>(label);
    if (merge ? !all_of(merge->incoming_values(), is_known) : !is_known(label))
      return;
    Value *address = merge ? IRBuilder<>(merge).Insert(merge->clone()) : translate(label);
    if (merge) {
      DenseMap<Value *, Value *> done;
      for (Use &incoming : cast<PHINode>(address)->incoming_values()) {
        Value *&own = done[incoming];
        incoming = own = own ? own : translate(incoming);
      }
    }
    IndirectBrInst *jump = IRBuilder<>(choice).CreateIndirectBr(address, choice->getNumCases());
    choice->getDefaultDest()->removePredecessor(choice->getParent(), true);
    SmallPtrSet<BasicBlock *, 32> seen;
    for (auto each : choice->cases())
      if (seen.insert(each.getCaseSuccessor()).second)
        jump->addDestination(each.getCaseSuccessor());
      else
        each.getCaseSuccessor()->removePredecessor(choice->getParent(), true);
    Value *number = choice->getCondition();
    choice->eraseFromParent();
    RecursivelyDeleteTriviallyDeadInstructions(number);
  }
};

} // namespace

extern "C" void alacarte_restore_gotos(Function *function) {
  for (BasicBlock &block : *function)
    if (auto *choice = dyn_cast<SwitchInst>(block.getTerminator());
        choice && choice->defaultDestUnreachable())
      if (auto *number = dyn_cast<PtrToIntInst>(choice->getCondition()))
        Goto{choice}.restore(number->getPointerOperand());
}
