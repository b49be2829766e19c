//! Where a frame must look whether it is to leave.

use std::collections::BTreeMap;

use alacarte_core::{Block, Function, Kind, Value};
use alacarte_ir::Opcode;
use alacarte_observe::View;

use crate::model::{Cause, is_raising};

/// The entry, the top of each loop, and wherever a call of the host returns or unwinds to. They are
/// in ascending order, each with its cause and with whether it follows a call.
pub fn polls(view: &View) -> Vec<(Value, Cause, bool)> {
    let ssa = &*view.ssa;
    let mut all = BTreeMap::new();
    let may_raise = |&call: &Value| {
        ssa.effects(call).writes && is_raising(view.value(call)) && !view.value(call).is_musttail()
    };
    for call in ssa.reachable_instructions().filter(may_raise) {
        if ssa.kind(call) != Kind::Terminator {
            all.insert(Value::from_u32(call.as_u32() + 1), (Cause::Return, true));
            continue;
        }
        for &block in ssa.successors(ssa.block(call)) {
            let cause = if ssa.has_pad(block) {
                Cause::Unwind
            } else {
                Cause::Return
            };
            all.insert(ssa.departure(ssa.start(block)), (cause, true));
        }
    }
    all.retain(|&next, _| !view.value(next).is(Opcode::LLVMUnreachable));
    let headers = ssa.blocks().filter(|&block| ssa.is_loop_header(block));
    let tops = headers.map(|header| (past_test(ssa, header).unwrap_or(header), Cause::Loop));
    for (block, cause) in tops.chain([(ssa.entry(), Cause::Entry)]) {
        all.entry(ssa.departure(ssa.start(block)))
            .or_insert((cause, false))
            .0 = cause;
    }
    let flatten = |(point, (cause, follows_call))| (point, cause, follows_call);
    all.into_iter().map(flatten).collect()
}

/// The one successor of a loop's header that stays in the loop. With a poll before the header's own
/// test, LLVM would rotate the loop around the poll and leave the test at the top.
fn past_test(function: &Function, header: Block) -> Option<Block> {
    let (loops, dominance) = (function.loops(), function.dominance());
    let mut ways_in = function.predecessors(header).iter();
    // A cycle that the header does not dominate need not pass that successor.
    if ways_in
        .any(|&from| dominance.rank(from) > dominance.rank(header) && !loops.contains(header, from))
    {
        return None;
    }
    let successors = function.successors(header).iter().copied();
    let mut staying = successors.filter(|&next| loops.contains(header, next));
    staying.next().filter(|_| staying.next().is_none())
}
