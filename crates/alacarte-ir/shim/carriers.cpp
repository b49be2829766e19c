#include "carriers.h"
#include "emission.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/CodeGen/MachineFrameInfo.h"
#include "llvm/CodeGen/MachineInstrBuilder.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/StackProtector.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/CodeGen/TargetSubtargetInfo.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/InstIterator.h"

using namespace alacarte;
using namespace llvm;

namespace {

// The records before one instruction become a fake use of each operand, and inline assembly with this
// text. The line of each says which operand or which group it is.
constexpr StringLiteral GROUP = "#alacarte.records";

struct Description {
  const DILocalVariable *variable;
  const DIExpression *expression;
  DebugLoc location;
  SmallVector<const Value *, 1> operands;
};

struct Group {
  SmallVector<Description, 2> descriptions;
  // Those that are no constants. They become the operands of the assembly, each after a word of flags.
  SmallSetVector<const Value *, 2> operands;
  // It is in a loop so short that nothing is computed for a record's sake.
  bool is_hurried;
};

struct Cargo {
  std::vector<Group> groups;
  // The number of each instruction that reads memory and that a record refers to, with its result.
  SmallVector<std::pair<unsigned, Register>> loads;
};

bool isSlot(const Value *value) {
  auto *slot = dyn_cast<AllocaInst>(value);
  return slot && slot->isStaticAlloca();
}

bool fitsRegister(Type *type) {
  return type->isPointerTy() || type->isFloatTy() || type->isDoubleTy() ||
         (type->isIntegerTy() && type->getIntegerBitWidth() <= 64);
}

DenseSet<const BasicBlock *> inLoopsWithoutCalls(Function &function) {
  auto calls = [](const BasicBlock *block) {
    return any_of(*block, [](const Instruction &each) {
      return isa<CallBase>(each) && !isa<IntrinsicInst>(each) && !cast<CallBase>(each).isInlineAsm();
    });
  };
  DominatorTree dominators(function);
  LoopInfo loops(dominators);
  DenseSet<const BasicBlock *> blocks;
  for (Loop *loop : loops.getLoopsInPreorder())
    if (loop->isInnermost() && none_of(loop->blocks(), calls))
      blocks.insert_range(loop->blocks());
  return blocks;
}

struct Pack final : FunctionPass {
  static inline char id;
  std::shared_ptr<Cargo> cargo;

  explicit Pack(std::shared_ptr<Cargo> cargo) : FunctionPass(id), cargo(std::move(cargo)) {}
  void getAnalysisUsage(AnalysisUsage &usage) const override { usage.setPreservesAll(); }

  bool runOnFunction(Function &function) override {
    *cargo = {};
    DenseSet<const BasicBlock *> hurried = inLoopsWithoutCalls(function);
    for (Instruction &next : instructions(function)) {
      SmallVector<Description, 2> group;
      for (DbgVariableRecord &record : make_early_inc_range(filterDbgVars(next.getDbgRecordRange())))
        if (record.getDebugLoc().isImplicitCode() && record.isDbgValue()) {
          Description &own = group.emplace_back(
              Description{record.getVariable(), record.getExpression(), record.getDebugLoc(), {}});
          if (!record.isKillLocation())
            append_range(own.operands, record.location_ops());
          record.eraseFromParent();
        }
      if (!group.empty())
        pack(std::move(group), next, hurried.contains(next.getParent()));
    }
    return !cargo->groups.empty();
  }

  void pack(SmallVector<Description, 2> group, Instruction &next, bool is_hurried) {
    IRBuilder<> builder(&next);
    auto number = [&](CallInst *call, size_t index) {
      call->setDebugLoc(
          DILocation::get(next.getContext(), index, 0, next.getFunction()->getSubprogram(), nullptr, true));
    };
    SmallSetVector<const Value *, 2> operands;
    for (const Description &each : group)
      for (const Value *operand : each.operands)
        if (!isa<Constant>(operand) && fitsRegister(operand->getType()) && operands.insert(operand) &&
            !isSlot(operand))
          number(builder.CreateIntrinsic(Intrinsic::fake_use, {}, {const_cast<Value *>(operand)}),
                 operands.size() - 1);
    auto *type = FunctionType::get(builder.getVoidTy(), false);
    number(builder.CreateCall(InlineAsm::get(type, GROUP, "", true)), cargo->groups.size());
    cargo->groups.push_back({std::move(group), std::move(operands), is_hurried});
  }
};

bool isGroup(const MachineInstr &each) {
  return each.isInlineAsm() && GROUP == each.getOperand(0).getSymbolName();
}

// A fake use by itself would be hoisted out of its loop. A slot must be an operand too, since it may yet
// be merged with another.
void attachUses(MachineFunction &function, const Cargo &cargo) {
  const MachineFrameInfo &frame = function.getFrameInfo();
  DenseMap<const Value *, int> slots;
  for (int slot = 0; slot < frame.getObjectIndexEnd(); slot++)
    if (!frame.isDeadObjectIndex(slot) && frame.getObjectAllocation(slot))
      slots[frame.getObjectAllocation(slot)] = slot;
  SmallDenseMap<unsigned, Register> registers;
  for (MachineBasicBlock &block : function)
    for (MachineInstr &each : make_early_inc_range(block))
      if (const DebugLoc &number = each.getDebugLoc();
          each.isFakeUse() && number && number.isImplicitCode()) {
        if (const MachineOperand &use = each.getOperand(0); use.isReg() && use.getReg().isVirtual())
          registers[number.getLine()] = use.getReg();
        each.eraseFromParent();
      } else if (isGroup(each)) {
        while (each.getNumOperands() > InlineAsm::MIOp_FirstOperand)
          each.removeOperand(InlineAsm::MIOp_FirstOperand);
        MachineInstrBuilder carrier(function, each);
        for (auto [index, operand] : enumerate(cargo.groups[number.getLine()].operands))
          if (auto slot = slots.find(operand); slot != slots.end())
            carrier.addImm(InlineAsm::Flag(InlineAsm::Kind::Imm, 1)).addFrameIndex(slot->second);
          else
            carrier.addImm(InlineAsm::Flag(InlineAsm::Kind::RegUse, 1)).addReg(registers.lookup(index));
        registers.clear();
      }
}

class Unpack {
  MachineFunction &function;

  static MachineOperand debugUse(Register own) {
    return MachineOperand::CreateReg(own, false, false, false, false, false, false, 0, true);
  }

  std::optional<MachineOperand> place(const Value *value, const Group &group,
                                      const MachineInstr &carrier) const {
    if (auto *integer = dyn_cast<ConstantInt>(value); integer && fitsRegister(value->getType()))
      return MachineOperand::CreateImm(integer->getBitWidth() == 1 ? int64_t(integer->getZExtValue())
                                                                   : integer->getSExtValue());
    if (auto *real = dyn_cast<ConstantFP>(value); real && fitsRegister(value->getType()))
      return MachineOperand::CreateFPImm(real);
    if (isa<ConstantPointerNull>(value))
      return MachineOperand::CreateImm(0);
    if (auto *found = find(group.operands, value); found != group.operands.end())
      if (const MachineOperand &use =
              carrier.getOperand(InlineAsm::MIOp_FirstOperand + 2 * (found - group.operands.begin()) + 1);
          use.isFI() || !use.getSubReg())
        return use.isFI() ? use : debugUse(use.getReg());
    return std::nullopt;
  }

  void describe(const Description &own, const Group &group, MachineInstr &next) const {
    SmallVector<MachineOperand, 2> places;
    for (const Value *operand : own.operands)
      places.push_back(place(operand, group, next).value_or(debugUse({})));
    auto has = [&](auto test) { return any_of(places, test); };
    bool has_register = has([](const MachineOperand &each) { return each.isReg(); });
    const DIExpression *expression = own.expression;
    unsigned opcode = TargetOpcode::DBG_VALUE;
    if (places.empty() || has([&](const MachineOperand &each) {
          return each.isReg() ? !each.getReg() : each.isFI() && has_register;
        })) {
      places = {debugUse({})};
      expression = DIExpression::convertToUndefExpression(expression);
    } else if (auto single = DIExpression::convertToNonVariadicExpression(expression);
               single && !has_register) {
      expression = *single;
    } else {
      opcode = has_register ? TargetOpcode::DBG_INSTR_REF : TargetOpcode::DBG_VALUE_LIST;
      expression = DIExpression::convertToVariadicExpression(expression);
    }
    BuildMI(*next.getParent(), next, own.location, function.getSubtarget().getInstrInfo()->get(opcode), false,
            places, own.variable, expression);
  }

  // Selection may have folded an operand into all its users. It is then computed for the record.
  void unpack(const Group &group, MachineInstr &carrier) const {
    for (const Description &own : group.descriptions)
      describe(own, group, carrier);
    for (const MachineOperand &use : carrier.operands())
      if (use.isReg() && use.getReg().isVirtual() && !group.is_hurried &&
          all_of(function.getRegInfo().use_nodbg_instructions(use.getReg()), isGroup))
        BuildMI(*carrier.getParent(), carrier, {},
                function.getSubtarget().getInstrInfo()->get(TargetOpcode::FAKE_USE))
            .addReg(use.getReg());
    carrier.eraseFromParent();
  }

public:
  explicit Unpack(MachineFunction &function) : function(function) {}

  void run(Cargo &cargo) {
    for (MachineBasicBlock &block : function)
      for (MachineInstr &each : make_early_inc_range(block))
        if (isGroup(each))
          unpack(cargo.groups[each.getDebugLoc().getLine()], each);
    function.finalizeDebugInstrRefs();
    for (MachineBasicBlock &block : function)
      for (MachineInstr &each : block)
        if (each.peekDebugInstrNum() && each.mayLoad() && each.getNumExplicitDefs() == 1)
          cargo.loads.emplace_back(each.peekDebugInstrNum(), each.getOperand(0).getReg());
  }
};

// An instruction that has been split into a load and an operation has lost its number.
void renumber(MachineFunction &function, const Cargo &cargo) {
  for (auto [number, result] : cargo.loads) {
    auto definitions = function.getRegInfo().def_instructions(result);
    auto operation = find_if(definitions, [](MachineInstr &each) { return each.getOperand(0).isTied(); });
    if (operation != definitions.end() && !operation->peekDebugInstrNum())
      operation->setDebugInstrNum(number);
  }
}

} // namespace

// The uses last while the machine code is in SSA form, and so follow each replacement of a register.
void alacarte::addCarriers(TargetPassConfig &config) {
  auto cargo = std::make_shared<Cargo>();
  config.insertPass(&StackProtector::ID, new Pack(cargo));
  config.insertPass(&FinalizeISelID,
                    new Step([cargo](MachineFunction &function) { attachUses(function, *cargo); }));
  config.insertPass(&PeepholeOptimizerLegacyID, new Step([cargo](MachineFunction &function) {
    if (!cargo->groups.empty())
      Unpack(function).run(*cargo);
  }));
  auto *mending = new Step([cargo](MachineFunction &function) { renumber(function, *cargo); });
  mending->changes_only_records = true;
  config.insertPass(&TwoAddressInstructionPassID, mending);
}
