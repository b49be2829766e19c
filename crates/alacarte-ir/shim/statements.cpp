// Makes the stops, and nothing else, the statements of the line table.
//
// A debugger breaks at a line's `is_stmt` address. LLVM also gives that flag to calls and to instructions
// that were scheduled early, where the variables are not yet those of the line, and offers no way to
// withhold it. So we write the rows of each function that has stops.

#include "carriers.h"
#include "descriptions.h"
#include "emission.h"
#include "llvm/CodeGen/AsmPrinterHandler.h"
#include "llvm/CodeGen/MachineInstrBuilder.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/CodeGen/TargetSubtargetInfo.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/MC/MCContext.h"

using namespace alacarte;
using namespace llvm;

extern "C" DILocalScope *alacarte_scope_add_block(DILocalScope *scope);

namespace {

// Mirrors `Statement` in src/statements.rs. Until it has an address, one is inline assembly with this text.
enum Statement : uint8_t { Own, Shared, Repeated };
constexpr StringLiteral TEXTS[] = {"#alacarte.own", "#alacarte.shared", "#alacarte.repeated"};

// The statements at the address of each instruction. A debugger reports the last.
using Statements = DenseMap<const MachineInstr *, SmallVector<const DILocation *, 1>>;

std::optional<Statement> asStatement(const MachineInstr &each) {
  auto *text =
      each.isInlineAsm() ? find(TEXTS, StringRef(each.getOperand(0).getSymbolName())) : std::end(TEXTS);
  return text == std::end(TEXTS) ? std::nullopt : std::optional(Statement(text - TEXTS));
}

using Line = std::tuple<const DIFile *, unsigned, const DILocation *>;

Line lineOf(const DILocation *at) { return {at->getFile(), at->getLine(), at->getInlinedAt()}; }

bool isSameLine(const DILocation *one, const DILocation *other) { return lineOf(one) == lineOf(other); }

bool mayFault(const MachineInstr &each) {
  auto is_safe = [](const MachineMemOperand *access) {
    return access->getPseudoValue() || isa_and_present<AllocaInst, GlobalValue>(access->getValue());
  };
  StringRef name = each.getMF()->getSubtarget().getInstrInfo()->getName(each.getOpcode());
  if (each.getFlags() & (MachineInstr::FrameSetup | MachineInstr::FrameDestroy) || each.isReturn())
    return false;
  return (each.mayLoadOrStore() && (each.memoperands_empty() || !all_of(each.memoperands(), is_safe))) ||
         each.getDesc().isTrap() || name.starts_with("DIV") || name.starts_with("IDIV");
}

// Whether `next` can be the address of the statement at `line`, to which it will then belong. Calls and
// faults must name their own line, and a call's own variables.
bool canStandFor(const MachineInstr &next, const DILocation *line, bool changes_variables) {
  const DILocation *own = next.getDebugLoc();
  if (next.isInlineAsm() || next.isMetaInstruction())
    return false;
  if (next.isCall())
    return !changes_variables && own && isSameLine(own, line);
  if (!own || !own->getLine() || !mayFault(next))
    return true;
  while (own && !isSameLine(own, line))
    own = own->getInlinedAt();
  return own;
}

// At the statement's address the variables must be those of the statement, so these records wait.
void postpone(ArrayRef<MachineInstr *> records, MachineInstr &next) {
  const TargetRegisterInfo *registers = next.getMF()->getSubtarget().getRegisterInfo();
  for (MachineInstr *record : reverse(records)) {
    if (any_of(record->debug_operands(), [&](const MachineOperand &each) {
          return each.isReg() && each.getReg() && next.modifiesRegister(each.getReg(), registers);
        }))
      record->setDebugValueUndef();
    next.getParent()->insertAfter(MachineBasicBlock::iterator(next), record->removeFromParent());
  }
}

// A stop takes the address of the instruction after it. Where it cannot, it becomes a `nop`, or shares
// the address of the next stop, or goes.
void placeStops(MachineFunction &function, Statements &statements) {
  const TargetInstrInfo &instructions = *function.getSubtarget().getInstrInfo();
  DenseSet<std::pair<const DIFile *, unsigned>> begun;
  for (MachineBasicBlock &block : function) {
    SmallVector<const DILocation *, 1> sharing;
    SmallVector<MachineInstr *> stops, records;
    for (MachineInstr &each : block)
      if (asStatement(each))
        stops.push_back(&each);
    for (MachineInstr *stop : stops) {
      Statement kind = *asStatement(*stop);
      const DILocation *line = stop->getDebugLoc();
      auto next = std::next(MachineBasicBlock::iterator(stop));
      for (records.clear(); next != block.end() && next->isMetaInstruction() && !next->isEHLabel(); ++next)
        if (next->isDebugValue())
          records.push_back(&*next);
      MachineInstr *address =
          next != block.end() && canStandFor(*next, line, !records.empty()) ? &*next : nullptr;
      // gdb breaks at a line's lowest address, which must not be a repetition.
      bool is_wanted = kind != Repeated || (address && begun.contains({line->getFile(), line->getLine()}));
      if (is_wanted && address) {
        postpone(records, *address);
      } else if (kind == Own) {
        address = BuildMI(block, stop, line, instructions.get(instructions.getNop().getOpcode()));
      }
      if (is_wanted)
        sharing.push_back(line);
      if (is_wanted && address) {
        address->setDebugLoc(line);
        for (const DILocation *each : sharing)
          begun.insert({each->getFile(), each->getLine()});
        statements[address] = sharing;
      }
      if (address || next == block.end() || !asStatement(*next))
        sharing.clear();
      stop->eraseFromParent();
    }
  }
}

// Between two stops the variables are those of the first. So an instruction that has strayed there from
// another line with a stop counts as the first one's, unless it is a call or may fault.
void adoptStrays(MachineFunction &function, const Statements &statements) {
  DenseSet<Line> stopping;
  for (const auto &[address, lines] : statements)
    for (const DILocation *at : lines)
      stopping.insert(lineOf(at));
  for (MachineBasicBlock &block : function) {
    const DILocation *current = nullptr;
    for (MachineInstr &each : block) {
      const DILocation *at = each.getDebugLoc();
      if (statements.contains(&each))
        current = at;
      else if (current && at && !each.isMetaInstruction() && !isSameLine(at, current) &&
               stopping.contains(lineOf(at)) && !each.isCall() && !each.isReturn() && !mayFault(each))
        each.setDebugLoc(current);
    }
  }
}

// lldb breaks at a line's lowest address in each lexical block, statement or not. So an instruction that
// lies before its line's stop loses its row. If it must keep that, the stop gets a block of its own.
void clearWayToStops(MachineFunction &function, const Statements &statements,
                     DenseSet<const MachineInstr *> &unlisted) {
  DenseSet<Line> ahead;
  for (const auto &[address, lines] : statements)
    ahead.insert(lineOf(lines.back()));
  DenseSet<std::pair<Line, const DIScope *>> passed;
  for (MachineBasicBlock &block : function)
    for (MachineInstr &each : block) {
      const DILocation *at = each.getDebugLoc();
      if (!at || each.isMetaInstruction())
        continue;
      if (statements.contains(&each)) {
        if (ahead.erase(lineOf(at)) && passed.contains({lineOf(at), at->getScope()}))
          each.setDebugLoc(DILocation::get(at->getContext(), at->getLine(), at->getColumn(),
                                           alacarte_scope_add_block(at->getScope()), at->getInlinedAt()));
      } else if (ahead.contains(lineOf(at)) && (each.isCall() || mayFault(each))) {
        passed.insert({lineOf(at), at->getScope()});
      } else if (ahead.contains(lineOf(at))) {
        unlisted.insert(&each);
      }
    }
}

class RowWriter final : public AsmPrinterHandler {
  AsmPrinter &printer;
  const Statements &statements;
  const DenseSet<const MachineInstr *> &unlisted;
  DenseMap<const DIFile *, unsigned> files;
  // The instruction that is being printed, if we have given it a flag.
  MachineInstr *disguised = nullptr;
  const DILocation *previous = nullptr;
  const MachineBasicBlock *block = nullptr;
  // A function of a system header has stops only in what was inlined into it, and its own lines need some.
  bool has_own_stops = false, has_begun = false, is_past_prologue = false;
  unsigned own_line = 0;

  unsigned number(const DIFile *file) {
    auto [known, is_new] = files.try_emplace(file);
    if (!is_new)
      return known->second;
    std::optional<MD5::MD5Result> digest;
    if (auto sum = file->getChecksum(); sum && sum->Kind == DIFile::CSK_MD5 && printer.getDwarfVersion() >= 5)
      copy(fromHex(sum->Value), digest.emplace().data());
    return known->second = printer.OutStreamer->emitDwarfFileDirective(
               0, file->getDirectory(), file->getFilename(), digest, file->getSource());
  }

  void write(const DILocation *at, unsigned line, unsigned flags) {
    if (flags & DWARF2_FLAG_IS_STMT && !std::exchange(is_past_prologue, true))
      flags |= DWARF2_FLAG_PROLOGUE_END;
    printer.OutStreamer->emitDwarfLocDirective(number(at->getFile()), line, line ? at->getColumn() : 0, flags,
                                               0, 0, at->getFilename());
    previous = line ? at : nullptr;
  }

  // LLVM opens a function with a row only if it has a prologue.
  void open(const DISubprogram &function) {
    const MCDwarfLoc &last = printer.OutContext.getCurrentDwarfLoc();
    if (last.getLine() != function.getScopeLine() || last.getColumn())
      printer.OutStreamer->emitDwarfLocDirective(number(function.getFile()), function.getScopeLine(), 0,
                                                 DWARF2_FLAG_IS_STMT, 0, 0, function.getFilename());
  }

  // LLVM's own handler comes after this one. It writes no row for an instruction of the prologue that
  // follows line 0.
  void silenceLlvm(MachineInstr &next) {
    MCStreamer &output = *printer.OutStreamer;
    if (!output.hasRawTextSupport())
      MCDwarfLineEntry::make(&output, output.getCurrentSectionOnly());
    MCDwarfLoc last = printer.OutContext.getCurrentDwarfLoc();
    printer.OutContext.setCurrentDwarfLoc(last.getFileNum(), 0, 0, last.getFlags(), 0, 0);
    printer.OutContext.clearDwarfLocSeen();
    if (!next.getFlag(MachineInstr::FrameSetup))
      (disguised = &next)->setFlag(MachineInstr::FrameSetup);
  }

public:
  RowWriter(AsmPrinter &printer, const Statements &statements, const DenseSet<const MachineInstr *> &unlisted)
      : printer(printer), statements(statements), unlisted(unlisted) {}

  void beginFunction(const MachineFunction *) override {
    previous = nullptr, has_begun = is_past_prologue = false, own_line = 0;
    has_own_stops = any_of(statements, [](const auto &each) {
      return any_of(each.second, [](const DILocation *line) { return !line->getInlinedAt(); });
    });
  }

  void beginInstruction(const MachineInstr *next) override {
    if (statements.empty() || next->isMetaInstruction())
      return;
    const DILocation *at = next->getDebugLoc();
    bool begins_block = std::exchange(block, next->getParent()) != block;
    bool is_setup = next->getFlag(MachineInstr::FrameSetup);
    auto found = statements.find(next);
    if (!std::exchange(has_begun, true) && found == statements.end())
      open(*next->getMF()->getFunction().getSubprogram());
    if (found != statements.end()) {
      for (const DILocation *line : found->second)
        write(line, line->getLine(), DWARF2_FLAG_IS_STMT);
    } else if (at && at->getLine() && !is_setup && !unlisted.contains(next)) {
      bool begins_line =
          !has_own_stops && !at->getInlinedAt() && std::exchange(own_line, at->getLine()) != own_line;
      if (begins_line || !previous || !isSameLine(at, previous) || at->getColumn() != previous->getColumn())
        write(at, at->getLine(), begins_line ? DWARF2_FLAG_IS_STMT : 0);
    } else if (previous && (begins_block || (at && next->isCall()))) {
      write(previous, 0, 0);
    }
    silenceLlvm(const_cast<MachineInstr &>(*next));
  }

  void endInstruction() override {
    if (disguised)
      std::exchange(disguised, nullptr)->clearFlag(MachineInstr::FrameSetup);
  }

  void endFunction(const MachineFunction *) override {}
  void endModule() override {}
};

} // namespace

extern "C" {

// The code generator does not copy a convergent instruction.
void alacarte_insert_statement(Instruction *before, uint8_t kind, DILocation *location) {
  IRBuilder<> builder(before);
  auto *type = FunctionType::get(builder.getVoidTy(), false);
  CallInst *call = builder.CreateCall(InlineAsm::get(type, TEXTS[kind], "", true));
  call->setConvergent();
  call->setDoesNotThrow();
  call->setDebugLoc(location);
}

// Returns null if the target cannot write this kind of file.
MemoryBuffer *alacarte_emit_with_statements(TargetMachine *machine, Module *module, bool as_assembly,
                                            const char *split_path) {
  Statements statements;
  DenseSet<const MachineInstr *> unlisted;
  Emission emission(*machine, *module, as_assembly, split_path);
  addCarriers(*emission.config);
  AsmPrinter *printer = emission.addPrinter(std::make_unique<Step>([&](MachineFunction &function) {
    statements.clear(), unlisted.clear();
    mendExpressions(function);
    anticipateCalls(function);
    placeStops(function, statements);
    endAtEpilogues(function);
    adoptStrays(function, statements);
    clearWayToStops(function, statements, unlisted);
    if (!statements.empty())
      alignShortLoops(function);
  }));
  if (!printer)
    return nullptr;
  printer->addAsmPrinterHandler(std::make_unique<RowWriter>(*printer, statements, unlisted));
  return emission.run();
}
}
