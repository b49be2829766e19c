// The code generator for objects whose frames a debugger can deoptimize. src/exits.rs says what it does.

#include "descriptions.h"
#include "emission.h"
#include "llvm/CodeGen/MachineFrameInfo.h"
#include "llvm/CodeGen/MachineInstrBuilder.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/StackMaps.h"
#include "llvm/CodeGen/TargetFrameLowering.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/CodeGen/TargetSubtargetInfo.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"
#include "llvm/MC/MCParser/MCAsmParser.h"
#include "llvm/MC/MCParser/MCTargetAsmParser.h"
#include "llvm/Support/SourceMgr.h"

using namespace alacarte;
using namespace llvm;

namespace {

// These mirror the types of the same names in src/exits.rs.
struct Role {
  Function *function, *base;
  AllocaInst *area;
  IndirectBrInst *dispatch;
  uint32_t first_line, first_column;
};

struct Place {
  enum Kind : uint8_t { Unknown, Constant, Register, Address, Memory } kind;
  uint8_t base;
  int64_t offset;
};

struct Exit {
  uint32_t role, safepoint, places;
  int32_t saved[6];
  Place top;
};

struct Findings {
  const Exit *exits;
  size_t exit_count;
  const Place *places;
  size_t place_count;
  const uint32_t *brief_calls;
};

using Finish = const char *(*)(void *, const Findings *, size_t *length);

// In the order in which a frame of base pushes them.
constexpr const char *SAVED[] = {"RBP", "R15", "R14", "R13", "R12", "RBX"};
constexpr int WORD = 8, SAVED_BYTES = WORD * std::size(SAVED);

class Exits {
  MCContext &context;
  GlobalVariable *flags;
  ArrayRef<Role> roles;
  DenseMap<const Function *, uint32_t> numbers;
  // LLVM installs no header with x86's own enumerations.
  StringMap<unsigned> opcodes, registers;
  std::vector<Exit> exits;
  std::vector<Place> places;
  std::vector<uint32_t> brief_calls;

  // Of the function at hand.
  MachineFunction *function = nullptr;
  const TargetInstrInfo *instructions = nullptr;
  const TargetRegisterInfo *banks = nullptr;
  uint32_t number = 0;

  using Position = MachineBasicBlock::iterator;

  MCSymbol *symbol(const Twine &kind, size_t index) {
    return context.getOrCreateSymbol(".Lalacarte." + kind + "." + Twine(index));
  }

  MachineInstrBuilder add(MachineBasicBlock &block, Position next, StringRef name, const DebugLoc &at = {}) {
    return BuildMI(block, next, at, instructions->get(opcodes.at(name)));
  }

  void label(MachineBasicBlock &block, Position next, MCSymbol *name) {
    add(block, next, "GC_LABEL").addSym(name);
  }

  SmallVector<MachineInstr *> all(unsigned opcode) const {
    SmallVector<MachineInstr *> found;
    for (MachineBasicBlock &block : *function)
      for (MachineInstr &instruction : block)
        if (instruction.getOpcode() == opcode)
          found.push_back(&instruction);
    return found;
  }

  // Whatever must stay first in a function, and the descriptions of its parameters.
  Position pastHeader() {
    return find_if_not(function->front(), [&](MachineInstr &each) {
      unsigned opcode = each.getOpcode();
      return each.isMetaInstruction() || opcode == opcodes.at("ENDBR64") ||
             opcode == TargetOpcode::FENTRY_CALL || opcode == TargetOpcode::PATCHABLE_FUNCTION_ENTER;
    });
  }

  Place inRegister(MCRegister own, Place::Kind kind, int64_t offset = 0) const {
    for (MCRegister whole : banks->superregs_inclusive(own))
      if (int64_t dwarf = banks->getDwarfRegNum(whole, false); dwarf >= 0) {
        unsigned part = banks->getSubRegIndex(whole, own);
        return {kind, uint8_t(dwarf), offset + (part ? banks->getSubRegIdxOffset(part) / WORD : 0)};
      }
    report_fatal_error("a value of a safepoint is in a register that has no number");
  }

  // Only a statepoint may do without a frame pointer, and have more values than there are registers
  // that the allocator would rather compute again than spill.
  void makeStatepoint(MachineInstr &map) {
    MachineBasicBlock &block = *map.getParent();
    for (MachineInstr &each : make_early_inc_range(block))
      if (instructions->isFrameInstr(each))
        each.eraseFromParent();
    unsigned first = StackMapOpers(&map).getVarIdx(), end = map.getNumExplicitOperands(), count = 0;
    for (unsigned next = first; next < end; count++)
      next = StackMaps::getNextMetaArgIdx(&map, next);
    auto point = add(block, map, "STATEPOINT").add(map.getOperand(0)).addImm(0).addImm(0).addImm(0);
    auto add_constants = [&](std::initializer_list<unsigned> values) {
      for (unsigned value : values)
        point.addImm(StackMaps::ConstantOp).addImm(value);
    };
    // The convention and the flags come before the values, and three counts for a collector after.
    add_constants({0, 0, count});
    point.add(ArrayRef(map.operands_begin() + first, map.operands_begin() + end)).cloneMemRefs(map);
    add_constants({0, 0, 0});
    map.eraseFromParent();
  }

  void readPlaces(MachineInstr &exit) {
    for (auto *next = exit.operands_begin() + StatepointOpers(&exit).getNumDeoptArgsIdx() + 1;
         next != exit.operands_end();) {
      MachineOperand &first = *next++;
      if (first.isReg() && first.isImplicit())
        continue;
      if (first.isReg()) {
        places.push_back(first.isUndef() ? Place{} : inRegister(first.getReg(), Place::Register));
      } else if (first.getImm() == StackMaps::ConstantOp) {
        places.push_back({Place::Constant, 0, next++->getImm()});
      } else {
        bool is_loaded = first.getImm() == StackMaps::IndirectMemRefOp;
        next += is_loaded;
        places.push_back(
            inRegister(next[0].getReg(), is_loaded ? Place::Memory : Place::Address, next[1].getImm()));
        next += 2;
      }
    }
  }

  // With shrink-wrapping, some come before the prologue or after the epilogue.
  SmallPtrSet<MachineInstr *, 32> framedMaps() {
    SmallPtrSet<MachineBasicBlock *, 32> blocks;
    SmallPtrSet<MachineInstr *, 32> maps;
    for (MachineBasicBlock *block : depth_first(function)) {
      bool has_frame = blocks.contains(block);
      for (MachineInstr &each : *block)
        if (has_frame && each.getOpcode() == TargetOpcode::STATEPOINT)
          maps.insert(&each);
        else if (!each.isMetaInstruction())
          has_frame = each.getFlag(MachineInstr::FrameSetup) ||
                      (has_frame && !each.getFlag(MachineInstr::FrameDestroy));
      if (has_frame)
        blocks.insert_range(block->successors());
    }
    return maps;
  }

  Exit describeFrame(bool is_framed) const {
    const MachineFrameInfo &frame = function->getFrameInfo();
    Exit exit{number, 0, 0, {}, inRegister(registers.at("RSP"), Place::Address)};
    if (!is_framed)
      return exit;
    exit.top.offset = int64_t(frame.getStackSize());
    if (function->getSubtarget().getFrameLowering()->hasFP(*function)) {
      exit.top = inRegister(registers.at("RBP"), Place::Address, WORD);
      exit.saved[0] = -WORD;
    }
    for (const CalleeSavedInfo &saved : frame.getCalleeSavedInfo())
      for (auto [name, offset] : zip(SAVED, exit.saved))
        if (saved.getReg() == registers.at(name))
          offset = int32_t(frame.getObjectOffset(saved.getFrameIdx())) + WORD;
    return exit;
  }

  void callRuntime() {
    auto framed = framedMaps();
    for (MachineInstr *map : all(TargetOpcode::STATEPOINT)) {
      MachineBasicBlock &block = *map->getParent();
      add(block, map, "CALL64pcrel32").addSym(context.getOrCreateSymbol("__alacarte_leave"));
      add(block, map, "LEA64r")
          .addDef(registers.at("RAX"))
          .addReg(registers.at("RIP"))
          .addImm(1)
          .addReg(0)
          .addSym(symbol("exit", exits.size()))
          .addReg(0);
      Exit &exit = exits.emplace_back(describeFrame(framed.contains(map)));
      exit.safepoint = map->getOperand(0).getImm();
      exit.places = places.size();
      readPlaces(*map);
      map->eraseFromParent();
    }
  }

  void labelBriefCalls() {
    auto is_brief = [](const MachineOperand &callee) {
      auto *known = callee.isGlobal() ? dyn_cast<Function>(callee.getGlobal()) : nullptr;
      return callee.isSymbol() ||
             (known && !isModSet(known->getMemoryEffects().getModRef(IRMemLocation::InaccessibleMem)));
    };
    for (MachineBasicBlock &block : *function)
      for (MachineInstr &call : block)
        if (call.isCall() && !call.isReturn() && any_of(call.operands(), is_brief))
          label(block, std::next(Position(call)), symbol("brief." + Twine(number), brief_calls[number]++));
  }

  void testOnEntry(const Role &role) {
    DebugLoc at;
    if (DISubprogram *scope = role.function->getSubprogram())
      at = DILocation::get(scope->getContext(), role.first_line, role.first_column, scope);
    MachineBasicBlock &entry = function->front();
    Position next = pastHeader();
    add(entry, next, "TEST8mi", at)
        .addReg(registers.at("RIP"))
        .addImm(1)
        .addReg(0)
        .addGlobalAddress(flags, number)
        .addReg(0)
        .addImm(1);
    constexpr int NOT_ZERO = 5;
    add(entry, next, "JCC_1", at).addGlobalAddress(role.base).addImm(NOT_ZERO);
    // LLVM looks for the end of the prologue only up to a block that ends with a branch.
    label(entry, next, symbol("tested", number));
  }

  void addWaysIn(const Role &role) {
    MachineBasicBlock &entry = function->front();
    unsigned area = registers.at("R10"), half = registers.at("R10D");
    Position pushed, set_up;
    for (MachineInstr &each : entry)
      if (each.getFlag(MachineInstr::FrameSetup)) {
        set_up = std::next(Position(each));
        if (instructions->getName(each.getOpcode()).starts_with("PUSH"))
          pushed = set_up;
      }
    add(entry, pushed, "XOR32rr").addDef(half).addReg(half).addReg(half).setMIFlag(MachineInstr::FrameSetup);
    label(entry, pushed, symbol("pushed", number));
    const MachineFrameInfo &frame = function->getFrameInfo();
    int slot = 0;
    while (frame.isDeadObjectIndex(slot) || frame.getObjectAllocation(slot) != role.area)
      slot++;
    Register base;
    StackOffset offset =
        function->getSubtarget().getFrameLowering()->getFrameIndexReference(*function, slot, base);
    add(entry, set_up, "MOV64mr")
        .addReg(base)
        .addImm(1)
        .addReg(0)
        .addImm(offset.getFixed())
        .addReg(0)
        .addReg(area)
        .setMIFlag(MachineInstr::FrameSetup);
    label(entry, entry.end(), symbol("tested", number));

    DenseMap<const BasicBlock *, MachineBasicBlock *> blocks;
    for (MachineBasicBlock &block : *function)
      blocks.try_emplace(block.getBasicBlock(), &block);
    for (auto [index, landing] : enumerate(role.dispatch->successors())) {
      MachineBasicBlock &block = *blocks.at(landing);
      label(block, block.begin(), symbol("landing." + Twine(number), index));
      // A block with a predecessor on another line would begin a statement in the middle of its own.
      for (MachineBasicBlock *from : to_vector(block.predecessors()))
        if (from->getBasicBlock() == role.dispatch->getParent())
          from->removeSuccessor(&block);
    }
  }

  void labelBody() {
    for (MachineBasicBlock &block : *function)
      for (MachineInstr &each : block)
        if (!each.isMetaInstruction() && !each.getFlag(MachineInstr::FrameSetup) && each.getDebugLoc() &&
            each.getDebugLoc().getLine())
          return label(block, each, symbol("body", number));
    label(function->front(), pastHeader(), symbol("body", number));
  }

public:
  Exits(MCContext &context, GlobalVariable *flags, ArrayRef<Role> roles)
      : context(context), flags(flags), roles(roles), brief_calls(roles.size()) {
    for (auto [index, role] : enumerate(roles))
      numbers[role.function] = index;
  }

  // A pass that runs `action` on each function that has a role.
  Pass *pass(void (Exits::*action)(const Role &)) {
    auto run = [this, action](MachineFunction &next) {
      auto found = numbers.find(&next.getFunction());
      if (found == numbers.end())
        return;
      function = &next, number = found->second;
      instructions = next.getSubtarget().getInstrInfo(), banks = next.getSubtarget().getRegisterInfo();
      for (unsigned each = opcodes.size(); each < instructions->getNumOpcodes(); each++)
        opcodes[instructions->getName(each)] = each;
      for (unsigned each = registers.size(); each < banks->getNumRegs(); each++)
        registers[banks->getName(each)] = each;
      (this->*action)(roles[number]);
    };
    return new Step(run);
  }

  // LLVM takes a stack map for a call, and gives its function a frame pointer.
  void afterSelection(const Role &role) {
    MachineFrameInfo &frame = function->getFrameInfo();
    if (role.area) {
      auto clobber = add(function->front(), function->front().getFirstTerminator(), "KILL");
      for (const char *name : drop_begin(SAVED))
        clobber.addDef(registers.at(name), RegState::Implicit | RegState::Dead);
      clobber->setDesc(instructions->get(TargetOpcode::MEMBARRIER));
    }
    auto maps = all(TargetOpcode::STACKMAP);
    if (maps.empty())
      return;
    for (MachineInstr *map : maps)
      makeStatepoint(*map);
    bool calls = any_of(*function, [&](MachineBasicBlock &block) {
      return any_of(block, [&](MachineInstr &each) {
        return instructions->isFrameInstr(each) || each.isStackAligningInlineAsm() ||
               (each.isCall() && !each.isReturn() && each.getOpcode() != TargetOpcode::STATEPOINT);
      });
    });
    frame.setHasCalls(calls);
    frame.setAdjustsStack(calls);
    frame.setHasStackMap(false);
    function->getRegInfo().freezeReservedRegs();
    if (frame.getObjectIndexEnd() > 0)
      frame.CreateFixedObject(SAVED_BYTES, -WORD - SAVED_BYTES, true);
  }

  // Shrink-wrapping gives up on a function with a dead end, so each exit seems to go on for a while.
  void beforeWrapping(const Role &) {
    for (MachineInstr *map : all(TargetOpcode::STATEPOINT)) {
      MachineBasicBlock *exit = map->getParent(), *first = exit;
      while (first->pred_size() == 1 && (*first->pred_begin())->succ_size() == 1)
        first = *first->pred_begin();
      if (first->pred_size() == 1)
        for (MachineBasicBlock *other : (*first->pred_begin())->successors())
          if (other != first && !other->isEHPad() && exit->succ_empty())
            exit->addSuccessor(other);
    }
  }

  void afterWrapping(const Role &) {
    for (MachineInstr *map : all(TargetOpcode::STATEPOINT)) {
      MachineBasicBlock &exit = *map->getParent();
      instructions->removeBranch(exit);
      while (!exit.succ_empty())
        exit.removeSuccessor(exit.succ_begin());
    }
  }

  void beforePrinting(const Role &role) {
    if (role.base) {
      anticipateCalls(*function);
      protectVariables(*function);
      labelBriefCalls();
      callRuntime();
      testOnEntry(role);
      alignShortLoops(*function);
    } else {
      labelBody();
    }
    if (role.area)
      addWaysIn(role);
    label(function->front(), function->front().begin(), symbol("begin", number));
    label(function->back(), function->back().end(), symbol("end", number));
  }

  Findings findings() const {
    return {exits.data(), exits.size(), places.data(), places.size(), brief_calls.data()};
  }
};

// Returns whether `text` has no errors.
bool appendAssembly(TargetMachine &machine, StringRef text, MCStreamer &output) {
  MCTargetOptions options = machine.Options.MCOptions;
  options.MCNoWarn = true;
  SourceMgr sources;
  sources.AddNewSourceBuffer(MemoryBuffer::getMemBufferCopy(text), SMLoc());
  std::unique_ptr<MCAsmParser> parser(
      createMCAsmParser(sources, output.getContext(), output, *machine.getMCAsmInfo()));
  std::unique_ptr<MCTargetAsmParser> instructions(machine.getTarget().createMCAsmParser(
      *machine.getMCSubtargetInfo(), *parser, *machine.getMCInstrInfo(), options));
  parser->setTargetParser(*instructions);
  return !parser->Run(true, true);
}

} // namespace

// Returns null if the target cannot write this kind of file.
extern "C" MemoryBuffer *alacarte_emit_with_exits(TargetMachine *machine, Module *module, bool as_assembly,
                                                  const char *split_path, GlobalVariable *flags,
                                                  const Role *roles, size_t count, Finish finish,
                                                  void *data) {
  Emission emission(*machine, *module, as_assembly, split_path);
  MCContext &context = emission.context();
  Exits exits(context, flags, {roles, count});
  emission.config->insertPass(&FinalizeISelID, exits.pass(&Exits::afterSelection));
  emission.config->insertPass(&FixupStatepointCallerSavedID, exits.pass(&Exits::beforeWrapping));
  emission.config->insertPass(&ShrinkWrapID, exits.pass(&Exits::afterWrapping));
  // In LLVM 22 this pass can sink a copy over the register in which a landing pad gets its exception.
  if (any_of(*module, [](Function &each) { return each.hasPersonalityFn(); }))
    emission.config->disablePass(&PostRAMachineSinkingID);
  AsmPrinter *printer = emission.addPrinter(std::unique_ptr<Pass>(exits.pass(&Exits::beforePrinting)));
  if (!printer)
    return nullptr;
  return emission.run([&] {
    endPrologues(context);
    slideLines(context);
    Findings findings = exits.findings();
    size_t length;
    const char *text = finish(data, &findings, &length);
    if (!appendAssembly(*machine, {text, length}, *printer->OutStreamer))
      context.reportError({}, "the tables of the safepoints do not assemble");
  });
}
