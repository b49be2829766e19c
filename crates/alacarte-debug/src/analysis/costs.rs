//! Rough estimates of run time, in simple instructions.

use alacarte_cfg::Loop;
use alacarte_ir::{Opcode, Value};
use rustc_hash::FxHashMap;

use crate::analysis::view::View;

/// What it takes to call a function and to return.
const CALL: usize = 4;
/// The most that a callee is assumed to do, unless it formats or prints.
const CALLEE: usize = 40;
const PRINTING: usize = 400;

pub fn cost(instruction: Value) -> f64 {
    use Opcode::*;
    match instruction.opcode() {
        _ if instruction.is_real_call() => (CALL + callee_size(instruction)) as f64,
        Some(LLVMCall) if instruction.is_marker() || instruction.calls_intrinsic("lifetime") => 0.0,
        Some(
            LLVMPHI | LLVMAlloca | LLVMGetElementPtr | LLVMTrunc | LLVMZExt | LLVMSExt
            | LLVMBitCast | LLVMPtrToInt | LLVMIntToPtr | LLVMFreeze | LLVMExtractValue
            | LLVMInsertValue | LLVMLandingPad | LLVMUnreachable,
        ) => 0.0,
        Some(LLVMSDiv | LLVMUDiv | LLVMSRem | LLVMURem) if instruction.operand(1).is_constant() => {
            4.0
        }
        Some(
            LLVMSDiv | LLVMUDiv | LLVMSRem | LLVMURem | LLVMFDiv | LLVMFRem | LLVMAtomicRMW
            | LLVMAtomicCmpXchg,
        ) => 20.0,
        _ => 1.0,
    }
}

fn callee_size(call: Value) -> usize {
    let Some(callee) = call.callee().filter(|own| own.is_function()) else {
        return CALLEE / 2;
    };
    if callee.is_declaration() {
        let name = callee.name();
        let prints = ["printf", "puts", "fwrite", "ostream", "_ZNSo"]
            .iter()
            .any(|part| name.contains(part));
        return if prints { PRINTING } else { CALLEE };
    }
    let size = |each: Value| match each.is_real_call() {
        true if each.callee() != Some(callee) => CALLEE,
        true => 0,
        false => usize::from(!each.is(Opcode::LLVMCall) && cost(each) > 0.0),
    };
    callee
        .instructions()
        .take(4 * CALLEE)
        .map(size)
        .sum::<usize>()
        .min(CALLEE)
}

/// How many more instructions an iteration could run while it waits for the result of the one before.
pub fn idleness(view: &View, cycle: &Loop) -> f64 {
    /// Half of what processors can start in a cycle, which leaves room for stops and for values.
    const WIDTH: f64 = 2.0;
    const MOST_PHIS: usize = 8;
    let is_needed = |each: &Value| view.is_needed(*each);
    let spine = || {
        view.spine(cycle)
            .flat_map(|block| view.instructions(block))
            .filter(is_needed)
    };
    let delay = |phi: Value| {
        let mut ready = FxHashMap::from_iter([(phi, 0.0)]);
        for each in spine().filter(|each| !each.is(Opcode::LLVMPHI)) {
            let start = each
                .operands()
                .filter_map(|operand| ready.get(&operand).copied())
                .reduce(f64::max);
            ready.extend(start.map(|start| (each, start + latency(each))));
        }
        phi.operands()
            .filter_map(|next| ready.get(&next).copied())
            .fold(0.0, f64::max)
    };
    let phis = spine()
        .take_while(|each| each.is(Opcode::LLVMPHI))
        .take(MOST_PHIS);
    let work: f64 = view.body(cycle).filter(is_needed).map(cost).sum();
    (WIDTH * phis.map(delay).fold(0.0, f64::max) - work / 2.0).max(0.0)
}

/// In cycles.
fn latency(instruction: Value) -> f64 {
    use Opcode::*;
    match instruction.opcode() {
        Some(LLVMFAdd | LLVMFSub | LLVMFMul) => 3.0,
        Some(LLVMLoad) => 4.0,
        _ => cost(instruction).min(10.0),
    }
}
