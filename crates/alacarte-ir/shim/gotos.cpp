// Turns a `switch` on label numbers back into a computed goto, which the code generator copies into
// each of an interpreter's handlers.

#include "llvm/Analysis/ConstantFolding.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/Module.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/Local.h"

using namespace llvm;

namespace {

constexpr size_t LONGEST_DISPATCH = 16;
// A `switch` with fewer cases becomes comparisons, and may well be on a pointer that is no label.
constexpr unsigned FEWEST_LABELS = 3;
constexpr uint64_t MOST_LABELS = 1 << 14;

// The code generator copies a dispatch only into blocks that lead nowhere else, and first drops those that
// are empty. So each handler that ends in a test gets a block with a comment.
void makeRoomForCopies(BasicBlock *dispatch, unsigned depth) {
  if (dispatch->isEHPad())
    return;
  for (BasicBlock *from : SmallSetVector<BasicBlock *, 16>(from_range, predecessors(dispatch))) {
    auto *branch = dyn_cast<BranchInst>(from->getTerminator());
    if (branch && branch->isConditional() && !dispatch->getUniquePredecessor()) {
      IRBuilder<> builder(SplitBlockPredecessors(dispatch, from, "")->getTerminator());
      builder.CreateCall(InlineAsm::get(FunctionType::get(builder.getVoidTy(), false), "", "", true))
          ->setDoesNotThrow();
    } else if (branch && branch->isUnconditional() && depth > 0 && from->size() <= LONGEST_DISPATCH) {
      makeRoomForCopies(from, depth - 1);
    }
  }
}

// InstCombine makes a phi of loads into the load of a phi, which hides the tables. This undoes that.
Value *loadInPredecessors(Value *label) {
  auto *load = dyn_cast<LoadInst>(label);
  auto *address = load && load->isSimple() ? dyn_cast<PHINode>(load->getPointerOperand()) : nullptr;
  if (!address || address->getParent() != load->getParent() ||
      any_of(make_range(address->getIterator(), load->getIterator()),
             [](Instruction &each) { return each.mayHaveSideEffects(); }) ||
      !all_of(address->blocks(), [](BasicBlock *from) {
        return isa<BranchInst>(from->getTerminator()) && from->getSingleSuccessor();
      }))
    return label;
  PHINode *merge = IRBuilder<>(address).CreatePHI(load->getType(), address->getNumIncomingValues());
  for (auto [pointer, from] : zip(address->incoming_values(), address->blocks())) {
    Instruction *own = IRBuilder<>(from->getTerminator()).Insert(load->clone());
    own->setOperand(0, pointer);
    merge->addIncoming(own, from);
  }
  load->replaceAllUsesWith(merge);
  RecursivelyDeleteTriviallyDeadInstructions(load);
  return merge;
}

struct Goto {
  SwitchInst *choice;
  // The table of addresses for each table of numbers. That for null is indexed by the number.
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

  GlobalVariable *makeTable(ArrayRef<Constant *> elements) const {
    auto *type = ArrayType::get(elements[0]->getType(), elements.size());
    return new GlobalVariable(*choice->getModule(), type, true, GlobalValue::PrivateLinkage,
                              ConstantArray::get(type, elements), "labels");
  }

  [[nodiscard]] uint64_t lastNumber() const {
    uint64_t last = 0;
    for (auto each : choice->cases())
      last = std::max(last, each.getCaseValue()->getLimitedValue());
    return last;
  }

  // For a label from anywhere else, such as the one with which a frame comes up. `end` may lead elsewhere
  // too, with any value.
  Value *lookUp(Value *label, Instruction *end) {
    IRBuilder<> builder(end);
    GlobalVariable *&addresses = tables[nullptr];
    if (!addresses) {
      SmallVector<Constant *> elements(lastNumber() + 1, Constant::getNullValue(label->getType()));
      for (auto each : choice->cases())
        elements[each.getCaseValue()->getZExtValue()] = BlockAddress::get(each.getCaseSuccessor());
      addresses = makeTable(elements);
    }
    Value *number = builder.CreatePtrToInt(label, builder.getInt64Ty());
    if (end->getNumSuccessors() > 1 && end != choice)
      number = builder.CreateBinaryIntrinsic(Intrinsic::umin, builder.CreateFreeze(number),
                                             builder.getInt64(lastNumber()));
    return builder.CreateLoad(label->getType(), builder.CreateGEP(label->getType(), addresses, number));
  }

  Value *translate(Value *label, Instruction *end) {
    if (auto *constant = dyn_cast<Constant>(label))
      return addressOf(constant);
    GlobalVariable *numbers = tableOf(label);
    if (!numbers)
      return lookUp(label, end);
    GlobalVariable *&addresses = tables[numbers];
    if (!addresses) {
      SmallVector<Constant *> elements;
      for (Value *element : numbers->getInitializer()->operand_values())
        elements.push_back(addressOf(cast<Constant>(element)));
      addresses = makeTable(elements);
      addresses->setAlignment(numbers->getAlign());
    }
    auto *load = cast<LoadInst>(label);
    IRBuilder<> builder(load);
    Instruction *address = builder.Insert(cast<Instruction>(load->getPointerOperand())->clone());
    address->setOperand(0, addresses);
    return builder.CreateLoad(load->getType(), address);
  }

  void restore(Value *label) {
    if (choice->getNumCases() < FEWEST_LABELS || lastNumber() >= MOST_LABELS ||
        label->getType()->getPointerAddressSpace() != 0 ||
        !choice->getCondition()->getType()->isIntegerTy(64))
      return;
    label = loadInPredecessors(label);
    // The result of an `invoke` exists only after the end of its block.
    auto *merge = dyn_cast<PHINode>(label);
    if (merge &&
        (merge->getParent() != choice->getParent() ||
         any_of(merge->incoming_values(), [](Value *each) { return isa<InvokeInst, CallBrInst>(each); })))
      merge = nullptr;
    Value *address = merge ? IRBuilder<>(merge).Insert(merge->clone()) : translate(label, choice);
    if (merge) {
      DenseMap<BasicBlock *, Value *> done;
      for (Use &incoming : cast<PHINode>(address)->incoming_values()) {
        BasicBlock *from = cast<PHINode>(address)->getIncomingBlock(incoming);
        Value *&own = done[from];
        incoming = own = own ? own : translate(incoming, from->getTerminator());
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
    makeRoomForCopies(jump->getParent(), 1);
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
