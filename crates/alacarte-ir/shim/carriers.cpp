#include "carriers.h"
#include "emission.h"
#include "llvm/CodeGen/MachineFrameInfo.h"
#include "llvm/CodeGen/MachineInstrBuilder.h"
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

struct Cargo {
  std::vector<SmallVector<Description, 2>> groups;
  std::vector<const Value *> operands;
};

bool isSlot(const Value *value) {
  auto *slot = dyn_cast<AllocaInst>(value);
  return slot && slot->isStaticAlloca();
}

bool fitsRegister(Type *type) {
  return type->isPointerTy() || type->isFloatTy() || type->isDoubleTy() ||
         (type->isIntegerTy() && type->getIntegerBitWidth() <= 64);
}

struct Pack final : FunctionPass {
  static inline char id;
  std::shared_ptr<Cargo> cargo;

  explicit Pack(std::shared_ptr<Cargo> cargo) : FunctionPass(id), cargo(std::move(cargo)) {}
  void getAnalysisUsage(AnalysisUsage &usage) const override { usage.setPreservesAll(); }

  bool runOnFunction(Function &function) override {
    *cargo = {};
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
        pack(std::move(group), next);
    }
    return !cargo->groups.empty();
  }

  void pack(SmallVector<Description, 2> group, Instruction &next) {
    IRBuilder<> builder(&next);
    auto number = [&](CallInst *call, size_t index) {
      call->setDebugLoc(
          DILocation::get(next.getContext(), index, 0, next.getFunction()->getSubprogram(), nullptr, true));
    };
    SmallPtrSet<const Value *, 8> seen;
    for (const Description &each : group)
      for (const Value *operand : each.operands)
        if (!isa<Constant>(operand) && !isSlot(operand) && fitsRegister(operand->getType()) &&
            seen.insert(operand).second) {
          number(builder.CreateIntrinsic(Intrinsic::fake_use, {}, {const_cast<Value *>(operand)}),
                 cargo->operands.size());
          cargo->operands.push_back(operand);
        }
    auto *type = FunctionType::get(builder.getVoidTy(), false);
    number(builder.CreateCall(InlineAsm::get(type, GROUP, "", true)), cargo->groups.size());
    cargo->groups.push_back(std::move(group));
  }
};

class Unpack {
  MachineFunction &function;
  DenseMap<const Value *, int> slots;
  DenseMap<const Value *, Register> registers;

  static MachineOperand debugUse(Register own) {
    return MachineOperand::CreateReg(own, false, false, false, false, false, false, 0, true);
  }

  std::optional<MachineOperand> place(const Value *value) const {
    if (auto *integer = dyn_cast<ConstantInt>(value); integer && fitsRegister(value->getType()))
      return MachineOperand::CreateImm(integer->getBitWidth() == 1 ? int64_t(integer->getZExtValue())
                                                                   : integer->getSExtValue());
    if (auto *real = dyn_cast<ConstantFP>(value); real && fitsRegister(value->getType()))
      return MachineOperand::CreateFPImm(real);
    if (isa<ConstantPointerNull>(value))
      return MachineOperand::CreateImm(0);
    if (auto slot = slots.find(value); slot != slots.end())
      return MachineOperand::CreateFI(slot->second);
    if (Register own = registers.lookup(value))
      return debugUse(own);
    return std::nullopt;
  }

  void describe(const Description &own, MachineInstr &next) const {
    SmallVector<MachineOperand, 2> places;
    for (const Value *operand : own.operands)
      places.push_back(place(operand).value_or(debugUse({})));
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

public:
  explicit Unpack(MachineFunction &function) : function(function) {
    const MachineFrameInfo &frame = function.getFrameInfo();
    for (int slot = 0; slot < frame.getObjectIndexEnd(); slot++)
      if (!frame.isDeadObjectIndex(slot) && frame.getObjectAllocation(slot))
        slots[frame.getObjectAllocation(slot)] = slot;
  }

  void run(const Cargo &cargo) {
    for (MachineBasicBlock &block : function)
      for (MachineInstr &each : make_early_inc_range(block)) {
        const DebugLoc &number = each.getDebugLoc();
        if (each.isFakeUse() && number && number.isImplicitCode()) {
          const MachineOperand &use = each.getOperand(0);
          if (use.isReg() && use.getReg().isVirtual() && !use.getSubReg())
            registers[cargo.operands[number.getLine()]] = use.getReg();
        } else if (each.isInlineAsm() && GROUP == each.getOperand(0).getSymbolName()) {
          for (const Description &own : cargo.groups[number.getLine()])
            describe(own, each);
          registers.clear();
        } else {
          continue;
        }
        each.eraseFromParent();
      }
    function.finalizeDebugInstrRefs();
  }
};

} // namespace

// The uses last while the machine code is in SSA form, and so follow each replacement of a register.
void alacarte::addCarriers(TargetPassConfig &config) {
  auto cargo = std::make_shared<Cargo>();
  config.insertPass(&StackProtector::ID, new Pack(cargo));
  config.insertPass(&PeepholeOptimizerLegacyID, new Step([cargo](MachineFunction &function) {
    if (!cargo->groups.empty())
      Unpack(function).run(*cargo);
  }));
}
