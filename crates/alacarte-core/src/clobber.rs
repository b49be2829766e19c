//! Answers whether memory may have been written between a load or store and a later point.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::function::{Block, Value};
use crate::mapping::{Pair, Side};

/// Remembers the answers for one version, since neighbouring points ask the same questions.
#[derive(Default)]
pub(crate) struct Clobbers {
    /// By access and block: the first instruction that may write, after the access if it is there.
    first_writer: FxHashMap<(Value, Block), Option<Value>>,
    /// By access and block: whether no path from the access to the block's entry may write.
    intact_on_entry: FxHashMap<(Value, Block), bool>,
}

impl Clobbers {
    /// `access` must be available at `point`.
    pub fn is_intact(&mut self, pair: &Pair, side: Side, access: Value, point: Value) -> bool {
        let function = &pair.functions[side];
        let block = function.block(point);
        self.first_writer(pair, side, access, block)
            .is_none_or(|writer| writer >= point)
            && (block == function.block(access)
                || self.is_intact_on_entry(pair, side, access, block))
    }

    fn is_intact_on_entry(&mut self, pair: &Pair, side: Side, access: Value, start: Block) -> bool {
        if let Some(&known) = self.intact_on_entry.get(&(access, start)) {
            return known;
        }
        let function = &pair.functions[side];
        let mut seen = FxHashSet::from_iter([start]);
        let mut work = vec![start];
        while let Some(block) = work.pop() {
            for &predecessor in function.predecessors(block) {
                if side == Side::Base && pair.lockstep.never_runs(predecessor) {
                    continue;
                }
                let known = if predecessor == function.block(access) {
                    Some(true)
                } else {
                    self.intact_on_entry.get(&(access, predecessor)).copied()
                };
                if known == Some(false)
                    || self.first_writer(pair, side, access, predecessor).is_some()
                {
                    self.intact_on_entry.insert((access, block), false);
                    self.intact_on_entry.insert((access, start), false);
                    return false;
                }
                if known.is_none() && seen.insert(predecessor) {
                    work.push(predecessor);
                }
            }
        }
        self.intact_on_entry
            .extend(seen.into_iter().map(|block| ((access, block), true)));
        true
    }

    fn first_writer(
        &mut self,
        pair: &Pair,
        side: Side,
        access: Value,
        block: Block,
    ) -> Option<Value> {
        *self.first_writer.entry((access, block)).or_insert_with(|| {
            let function = &pair.functions[side];
            function
                .body(block)
                .filter(|&value| block != function.block(access) || value > access)
                .find(|&value| may_write(pair, side, value, access))
        })
    }
}

/// Whether `instruction` may write what `access` touches. Alias analysis sees more in opt, where
/// equal addresses have become one value, so a question about base is asked there too.
pub(crate) fn may_write(pair: &Pair, side: Side, instruction: Value, access: Value) -> bool {
    if !pair.functions[side].effects(instruction).writes
        || !pair.oracle.access(side, instruction, access).writes
    {
        return false;
    }
    let twins = pair
        .lockstep
        .twin(side, instruction)
        .zip(pair.lockstep.twin(side, access));
    side == Side::Opt
        || twins.is_none_or(|(twin, access)| pair.oracle.access(Side::Opt, twin, access).writes)
}
