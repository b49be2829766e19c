//! Finds the places where opt no longer takes the same path as base.
//!
//! SCCP only removes edges that are never taken, and loop canonicalization mostly puts blocks on
//! edges. But ADCE replaces a branch on which nothing depends by a jump to either side, and loop
//! canonicalization can merge two exit tests. Base then runs blocks that opt does not.

use alacarte_core::Node;
use alacarte_ir::{Class, Row};
use rustc_hash::{FxHashMap, FxHashSet};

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
///
/// Those jumps may go on far beyond the join, and so may a search that overlooks it. So both have a
/// limit, which doubles until it is enough.
fn detour(diff: &Diff<'_>, origin: Node) -> FxHashSet<Node> {
    let mut limit = 4;
    loop {
        let mut passed = FxHashSet::default();
        let jumps = std::iter::successors(Some(origin), |&block| {
            let jump = terminator(diff.after, block).filter(|row| row.is_jump())?;
            (passed.insert(block)).then(|| diff.watcher.node(diff.after.snapshot.operands(jump)[0]))
        });
        let path: Vec<Node> = jumps.take(limit).collect();
        let is_whole = path.len() < limit;
        let most = if is_whole { usize::MAX } else { limit };
        match empty_blocks_before_join(diff, &path, most) {
            Some(blocks) => return blocks,
            // The branch was unreachable, and so is all that only it leads to.
            None if is_whole => return FxHashSet::default(),
            None => limit *= 2,
        }
    }
}

/// The join is the first block of `path` that no old way from the path's start gets past.
fn empty_blocks_before_join(
    diff: &Diff<'_>,
    path: &[Node],
    most: usize,
) -> Option<FxHashSet<Node>> {
    let is_empty = |block: Node| {
        let first = diff.after.rows[block].and_then(|index| diff.after.rest_of_block(index).next());
        first.is_none_or(|(_, row)| row.is_jump())
    };
    // A path that ends in a cycle has one block twice, and its first place counts.
    let places: FxHashMap<Node, usize> = path.iter().copied().zip(0..path.len()).rev().collect();
    let mut blocks = FxHashSet::default();
    let (mut passed, mut join) = (0, 1);
    while passed < join {
        let mut work = vec![*path.get(passed)?];
        while let Some(block) = work.pop() {
            if block != path[0] && (!is_empty(block) || blocks.len() > most) {
                return None;
            }
            for next in old_successors(diff, block) {
                match places.get(&next) {
                    Some(0) => return None,
                    Some(&place) => join = join.max(place),
                    None => work.extend(blocks.insert(next).then_some(next)),
                }
            }
        }
        passed += 1;
    }
    path.get(join)?;
    blocks.extend(&path[1..join]);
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
