//! Finds the places where opt no longer takes the same path as base.
//!
//! SCCP only removes edges that are never taken, and loop canonicalization mostly puts blocks on
//! edges. But ADCE replaces a branch on which nothing depends by a jump to either side, and loop
//! canonicalization can merge two exit tests. Base then runs blocks that opt does not.

use alacarte_core::Node;
use alacarte_ir::{Class, Row};
use rustc_hash::FxHashSet;

use super::diff::Diff;
use super::picture::Picture;
use super::record::Record;
use crate::passes::Pass;

pub(super) fn record(diff: &Diff<'_>, record: &mut Record) {
    let deleted = diff
        .deleted()
        .filter_map(|node| Some((node, diff.before.rows[node]?, diff.before.row(node)?)));
    let mut merged = FxHashSet::default();
    for (node, index, row) in deleted {
        match (diff.pass, row.class()) {
            (Pass::Sccp, _) => {}
            (Pass::Adce, Class::Terminator) if row.is_branch() && !row.is_jump() => {
                let block = diff.before.block_of(index);
                if !record.bypassed.contains(&block) {
                    record.rewired.insert(block);
                    record.bypassed.extend(detour(diff, block));
                }
            }
            (Pass::LoopSimplify | Pass::Licm, Class::Block) => _ = merged.insert(node),
            _ => {}
        }
    }
    if !merged.is_empty() {
        let rows = diff.before.snapshot.rows.iter().zip(&diff.before.nodes);
        let blocks = rows
            .filter(|(row, _)| row.class() == Class::Block)
            .map(|(_, &node)| node);
        let leads_to_merged =
            |&block: &Node| old_successors(diff, block).any(|next| merged.contains(&next));
        record.rewired.extend(blocks.filter(leads_to_merged));
        record.bypassed.extend(merged);
    }
}

/// The blocks between the dead branch of `origin` and the block where its paths join. ADCE has left
/// each of them empty, and the jump that replaces the branch leads through some of them.
fn detour(diff: &Diff<'_>, origin: Node) -> FxHashSet<Node> {
    let mut passed = FxHashSet::default();
    let mut join = origin;
    while let Some(jump) = terminator(diff.after, join).filter(|row| row.is_jump())
        && passed.insert(join)
    {
        join = diff.watcher.node(diff.after.snapshot.operands(jump)[0]);
        if let Some(blocks) = empty_blocks_before(diff, origin, join) {
            return blocks;
        }
    }
    // The branch was unreachable, and so is all that only it leads to.
    FxHashSet::default()
}

fn empty_blocks_before(diff: &Diff<'_>, origin: Node, join: Node) -> Option<FxHashSet<Node>> {
    let mut blocks = FxHashSet::default();
    let mut work = vec![origin];
    while let Some(block) = work.pop() {
        for next in old_successors(diff, block).filter(|&next| next != join && blocks.insert(next))
        {
            let first =
                diff.after.rows[next].and_then(|index| diff.after.rest_of_block(index).next());
            if next == origin || first.is_some_and(|(_, row)| !row.is_jump()) {
                return None;
            }
            work.push(next);
        }
    }
    Some(blocks)
}

fn old_successors(diff: &Diff<'_>, block: Node) -> impl Iterator<Item = Node> {
    let operands =
        terminator(diff.before, block).map_or(&[][..], |row| diff.before.snapshot.operands(row));
    let is_block = |&node: &Node| {
        diff.before
            .row(node)
            .is_some_and(|row| row.class() == Class::Block)
    };
    operands
        .iter()
        .map(|&operand| diff.old_node(operand))
        .filter(is_block)
}

fn terminator(picture: &Picture, block: Node) -> Option<&Row> {
    picture
        .rest_of_block(picture.rows[block]?)
        .last()
        .map(|(_, row)| row)
}
