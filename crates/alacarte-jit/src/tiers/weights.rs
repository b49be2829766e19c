//! Tells the optimizer which ways a function usually goes, without ruling any out.

use alacarte_ir::{self as ir, Opcode};
use rustc_hash::FxHashMap;

pub(super) fn set_branch_weights(function: ir::Value, counts: &[u64]) {
    function.set_entry_count(counts[0].max(1));
    let count_of: FxHashMap<ir::Block, u64> =
        function.blocks().zip(counts.iter().copied()).collect();
    for (block, &count) in function
        .blocks()
        .zip(counts)
        .filter(|&(_, &count)| count >= 32)
    {
        let Some(branch) = block
            .terminator()
            .filter(|last| last.is(Opcode::LLVMBr) || last.is(Opcode::LLVMSwitch))
        else {
            continue;
        };
        let successors: Vec<ir::Block> = branch.successors().collect();
        if successors.len() < 2 {
            continue;
        }
        // The count of a block with one way in is that of the edge. The other edges share the rest.
        let is_exact = |next: &ir::Block| next.value().users().nth(1).is_none();
        let exact: u64 = successors
            .iter()
            .filter(|next| is_exact(next))
            .map(|next| count_of[next])
            .sum();
        let share = count.saturating_sub(exact)
            / successors
                .iter()
                .filter(|next| !is_exact(next))
                .count()
                .max(1) as u64;
        let weight = |next: &ir::Block| {
            if is_exact(next) {
                count_of[next]
            } else {
                share.min(count_of[next])
            }
        };
        let scale = count / (1 << 24) + 1;
        let weights = successors
            .iter()
            .map(|next| (weight(next).min(count) / scale) as u32 + 1);
        branch.set_branch_weights(&weights.collect::<Vec<_>>());
    }
}
