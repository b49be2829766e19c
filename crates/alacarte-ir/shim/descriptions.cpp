#include "descriptions.h"
#include "llvm/CodeGen/MachineFrameInfo.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/TargetFrameLowering.h"
#include "llvm/CodeGen/TargetRegisterInfo.h"
#include "llvm/CodeGen/TargetSubtargetInfo.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/MC/MCSection.h"

#include <map>

using namespace llvm;

void alacarte::anticipateCalls(MachineFunction &function) {
  auto variable = [](const MachineInstr &record) {
    return DebugVariable(record.getDebugVariable(), record.getDebugExpression(),
                         record.getDebugLoc()->getInlinedAt());
  };
  for (MachineBasicBlock &block : function) {
    DenseMap<DebugVariable, MachineInstr *> latest;
    MachineInstr *call = nullptr;
    const MachineOperand *mask = nullptr;
    auto is_overwritten = [&](const MachineInstr *record) {
      return record && !record->getDebugExpression()->isEntryValue() &&
             any_of(record->debug_operands(), [&](const MachineOperand &each) {
               return each.isReg() && each.getReg() && mask->clobbersPhysReg(each.getReg()) &&
                      !function.getRegInfo().isReserved(each.getReg());
             });
    };
    for (MachineInstr &each : make_early_inc_range(block)) {
      if (each.isDebugValue()) {
        MachineInstr *earlier = std::exchange(latest[variable(each)], &each);
        if (call && is_overwritten(earlier) && !is_overwritten(&each))
          each.moveBefore(call);
      } else if (!each.isMetaInstruction()) {
        mask = find_if(each.operands(), [](const MachineOperand &own) { return own.isRegMask(); });
        call = mask == each.operands_end() ? nullptr : &each;
      }
    }
  }
}

void alacarte::mendExpressions(MachineFunction &function) {
  for (MachineBasicBlock &block : function)
    for (MachineInstr &record : block) {
      if (!record.isDebugValue())
        continue;
      const DIExpression *expression = record.getDebugExpression();
      SmallVector<DIExpression::ExprOperand> steps(expression->expr_ops());
      auto is = [&](size_t index, uint64_t code) {
        return index < steps.size() && steps[index].getOp() == code;
      };
      SmallVector<uint64_t> mended;
      bool is_spilled = false;
      for (size_t index = 0; index < steps.size(); index++) {
        is_spilled |= is(index, dwarf::DW_OP_deref_size);
        bool truncates = is(index, dwarf::DW_OP_LLVM_convert) && is(index + 1, dwarf::DW_OP_LLVM_convert) &&
                         steps[index].getArg(0) > steps[index + 1].getArg(0) &&
                         steps[index + 1].getArg(0) >= 8;
        if (truncates && !expression->isImplicit())
          index++;
        else if (!(is_spilled && is(index, dwarf::DW_OP_stack_value) && is(index - 1, dwarf::DW_OP_deref)))
          steps[index].appendToVector(mended);
      }
      if (mended.size() != expression->getNumElements())
        record.getDebugExpressionOp().setMetadata(DIExpression::get(expression->getContext(), mended));
    }
}

void alacarte::endAtEpilogues(MachineFunction &function) {
  const TargetRegisterInfo *registers = function.getSubtarget().getRegisterInfo();
  auto is_in_frame = [&](const MachineInstr &record) {
    return any_of(record.debug_operands(), [&](const MachineOperand &each) {
      return each.isReg() && each.getReg() && function.getRegInfo().isReserved(each.getReg());
    });
  };
  for (MachineBasicBlock &block : function) {
    auto first = find_if(block, [&](const MachineInstr &each) {
      return each.getFlag(MachineInstr::FrameDestroy) &&
             each.modifiesRegister(registers->getFrameRegister(function), registers);
    });
    if (first == block.end() || first->isTerminator())
      continue;
    for (MachineInstr &record : make_range(first, block.end()))
      if (record.isDebugValue() && is_in_frame(record))
        record.setDebugValueUndef();
    MapVector<DebugVariable, const MachineInstr *> latest;
    for (const MachineInstr &record : make_range(block.begin(), first))
      if (record.isDebugValue())
        latest[DebugVariable(record.getDebugVariable(), record.getDebugExpression(),
                             record.getDebugLoc()->getInlinedAt())] = &record;
    for (auto [variable, record] : latest)
      if (is_in_frame(*record))
        block.insertAfter(first, function.CloneMachineInstr(record))->setDebugValueUndef();
  }
}

void alacarte::protectVariables(MachineFunction &function) {
  const MachineFrameInfo &frame = function.getFrameInfo();
  const TargetRegisterInfo &registers = *function.getSubtarget().getRegisterInfo();
  DenseSet<std::pair<unsigned, int64_t>> spills;
  for (int slot = frame.getObjectIndexBegin(); slot < frame.getObjectIndexEnd(); slot++)
    if (!frame.isDeadObjectIndex(slot) &&
        (frame.isSpillSlotObjectIndex(slot) || frame.isImmutableObjectIndex(slot))) {
      Register base;
      StackOffset at =
          function.getSubtarget().getFrameLowering()->getFrameIndexReference(function, slot, base);
      spills.insert({base, at.getFixed()});
    }
  BitVector is_saved(registers.getNumRegs());
  for (const MCPhysReg *saved = registers.getCalleeSavedRegs(&function); *saved; saved++)
    for (MCRegister part : registers.subregs_inclusive(*saved))
      is_saved.set(part);
  for (MachineBasicBlock &block : function)
    for (MachineInstr &record : block) {
      if (!record.isDebugValue() || record.getNumDebugOperands() != 1 || !record.getDebugOperand(0).isReg())
        continue;
      auto plain = DIExpression::convertToNonVariadicExpression(record.getDebugExpression());
      if (!plain || (*plain)->isImplicit() || (*plain)->isEntryValue())
        continue;
      auto fragment = (*plain)->getFragmentInfo();
      ArrayRef<uint64_t> all = (*plain)->getElements(), tail = all.take_back(fragment ? 3 : 0);
      SmallVector<uint64_t> steps(all.drop_back(tail.size()));
      bool is_loaded = record.isIndirectDebugValue();
      if (!is_loaded && !steps.empty() && steps.back() == dwarf::DW_OP_deref && steps.size() != 2)
        is_loaded = true, steps.pop_back();
      LLVMContext &context = (*plain)->getContext();
      Register base = record.getDebugOperand(0).getReg();
      uint64_t bits =
          fragment ? fragment->SizeInBits : record.getDebugVariable()->getSizeInBits().value_or(0);
      int64_t offset = 0;
      if (is_loaded && DIExpression::get(context, steps)->extractIfOffset(offset) &&
          spills.contains({base, offset}) && is_contained({8U, 16U, 32U, 64U}, bits))
        steps.append({dwarf::DW_OP_deref_size, bits / 8});
      else if (is_loaded || !steps.empty() || !is_saved[base])
        continue;
      steps.push_back(dwarf::DW_OP_stack_value);
      append_range(steps, tail);
      if (record.isDebugValueList())
        steps.insert(steps.begin(), {dwarf::DW_OP_LLVM_arg, 0});
      else
        record.getDebugOffset().ChangeToRegister(0, false);
      record.getDebugExpressionOp().setMetadata(DIExpression::get(context, steps));
    }
}

namespace {

// LLVM offers the rows only for reading.
MCLineSection::MCLineDivisionMap &rowsBySection(MCContext &context) {
  return const_cast<MCLineSection::MCLineDivisionMap &>(
      context.getMCDwarfLineTable(0).getMCLineSections().getMCLineEntries());
}

bool isBase(MCSection *section) { return section->getName().starts_with(".text.unlikely.alacarte"); }

} // namespace

void alacarte::endPrologues(MCContext &context) {
  for (auto &[section, rows] : rowsBySection(context)) {
    bool is_owed = false;
    for (MCDwarfLineEntry &row : rows)
      if (isBase(section) && row.getFlags() & DWARF2_FLAG_PROLOGUE_END) {
        is_owed = !row.getColumn();
        if (is_owed)
          row.setFlags(row.getFlags() & ~(DWARF2_FLAG_PROLOGUE_END | DWARF2_FLAG_IS_STMT));
      } else if (row.getLine() && row.getColumn() && std::exchange(is_owed, false)) {
        row.setFlags(row.getFlags() | DWARF2_FLAG_PROLOGUE_END | DWARF2_FLAG_IS_STMT);
      }
  }
}

void alacarte::slideLines(MCContext &context) {
  using Line = std::pair<unsigned, unsigned>;
  auto line = [](const MCDwarfLineEntry &row) { return Line(row.getFileNum(), row.getLine()); };
  auto is_stop = [](const MCDwarfLineEntry &row) {
    return !row.IsEndEntry && row.getLine() && row.getFlags() & DWARF2_FLAG_IS_STMT;
  };
  auto &sections = rowsBySection(context);
  // For each line of optimized code: the earlier ones that it stands in for.
  std::map<Line, SmallVector<unsigned, 0>> heirs;
  for (auto &[section, rows] : sections)
    for (MCDwarfLineEntry &row : rows)
      if (!isBase(section) && is_stop(row))
        heirs[line(row)];
  SmallVector<Line> own;
  auto finish_function = [&] {
    sort(own);
    for (Line each : own)
      if (auto heir = heirs.lower_bound(each);
          heir != heirs.end() && heir->first != each && binary_search(own, heir->first) &&
          heir->first.first == each.first && !is_contained(heir->second, each.second))
        heir->second.push_back(each.second);
    own.clear();
  };
  for (auto &[section, rows] : sections)
    for (MCDwarfLineEntry &row : rows)
      if (isBase(section) && is_stop(row)) {
        if (row.getFlags() & DWARF2_FLAG_PROLOGUE_END && !own.empty()) {
          Line opening = own.pop_back_val();
          finish_function();
          own.push_back(opening);
        }
        own.push_back(line(row));
      }
  finish_function();
  for (auto &[section, rows] : sections) {
    if (isBase(section))
      continue;
    MCLineSection::MCDwarfLineEntryCollection all;
    for (MCDwarfLineEntry &row : rows) {
      for (unsigned earlier : is_stop(row) ? ArrayRef(heirs[line(row)]) : ArrayRef<unsigned>()) {
        all.push_back(row);
        all.back().setLine(earlier);
        all.back().setFlags(DWARF2_FLAG_IS_STMT);
      }
      all.push_back(row);
    }
    rows = std::move(all);
  }
}
