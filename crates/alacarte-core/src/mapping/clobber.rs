//! Answers whether memory may have been written between a load or store and a later point.
//!
//! The search follows the *epochs* of memory, as in memory SSA, so code that writes nothing costs
//! nothing however long it is.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::mapping::{Pair, Side};
use crate::ssa::{Block, Value};

/// Remembers the answers for one version, since neighbouring points ask the same questions.
pub(crate) struct Clobbers<'a> {
    pair: &'a Pair,
    side: Side,
    /// By instruction: the epoch before it.
    epochs: SecondaryMap<Value, Option<Epoch>>,
    on_exit: SecondaryMap<Block, Option<Epoch>>,
    /// By access and epoch: whether nothing from the access up to the epoch's start may write.
    intact: FxHashMap<(Value, Epoch), bool>,
    /// Scratch space for the search: the epochs that it has met, each with the index of the one
    /// that led to it.
    trail: Vec<(Epoch, usize)>,
    seen: FxHashSet<Block>,
}

/// A stretch of code in which nothing writes, named after what begins it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Epoch {
    Write(Value),
    Merge(Block),
}

impl<'a> Clobbers<'a> {
    pub fn new(pair: &'a Pair, side: Side) -> Self {
        let function = &pair.functions[side];
        let blocks = function.dominance().reverse_postorder().iter().copied();
        let blocks = blocks.filter(|&block| side == Side::Opt || !pair.lockstep.never_runs(block));
        let mut epochs = SecondaryMap::with_capacity(function.values().len());
        let mut on_exit = SecondaryMap::with_capacity(function.blocks().len());
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for block in blocks.clone() {
                let predecessors = function.predecessors(block).iter();
                let mut arriving = predecessors.filter_map(|&from| on_exit[from]);
                let (old, merge) = (epochs[function.start(block)], Some(Epoch::Merge(block)));
                let mut epoch = arriving.next().or(merge);
                if old == merge || arriving.any(|other| Some(other) != epoch) {
                    epoch = merge;
                }
                if epoch == old {
                    continue;
                }
                changed = true;
                for value in function.body(block) {
                    epochs[value] = epoch;
                    if function.effects(value).writes {
                        epoch = Some(Epoch::Write(value));
                    }
                }
                on_exit[block] = epoch;
            }
        }
        Self {
            pair,
            side,
            epochs,
            on_exit,
            intact: FxHashMap::default(),
            trail: Vec::new(),
            seen: FxHashSet::default(),
        }
    }

    /// [`Clobbers::is_intact`] gives the same answers for all the points of one epoch.
    pub fn epoch(&self, point: Value) -> Option<Epoch> {
        self.epochs[point]
    }

    /// `access` must be available at `point`.
    pub fn is_intact(&mut self, access: Value, point: Value) -> bool {
        let function = &self.pair.functions[self.side];
        let own = match function.effects(access).writes {
            true => Some(Epoch::Write(access)),
            false => self.epochs[access],
        };
        let Some(start) = self.epochs[point] else {
            return false;
        };
        self.trail.clear();
        self.seen.clear();
        self.trail.push((start, 0));
        let mut index = 0;
        while let Some(&(epoch, _)) = self.trail.get(index) {
            let known = match Some(epoch) == own {
                true => Some(true),
                false => self.intact.get(&(access, epoch)).copied(),
            };
            match (known, epoch) {
                (Some(true), _) => {}
                (None, Epoch::Write(write)) if !may_write(self.pair, self.side, write, access) => {
                    self.trail.extend(self.epochs[write].map(|e| (e, index)));
                }
                (None, Epoch::Merge(block)) if !self.seen.insert(block) => {}
                (None, Epoch::Merge(block)) => {
                    let predecessors = function.predecessors(block).iter();
                    let earlier = predecessors.filter_map(|&from| self.on_exit[from]);
                    self.trail.extend(earlier.map(|epoch| (epoch, index)));
                }
                (Some(false), _) | (None, Epoch::Write(_)) => {
                    self.note_clobbered(access, index);
                    return false;
                }
            }
            index += 1;
        }
        let passed = self.trail.iter().filter(|&&(epoch, _)| Some(epoch) != own);
        self.intact
            .extend(passed.map(|&(epoch, _)| ((access, epoch), true)));
        true
    }

    fn note_clobbered(&mut self, access: Value, mut index: usize) {
        loop {
            let (epoch, later) = self.trail[index];
            self.intact.insert((access, epoch), false);
            if std::mem::replace(&mut index, later) == 0 {
                return;
            }
        }
    }
}

/// Whether `write` may change what `access` touches. Alias analysis sees more in opt, where equal
/// addresses have become one value, so a question about base is asked there too.
fn may_write(pair: &Pair, side: Side, write: Value, access: Value) -> bool {
    let twins = [write, access].map(|value| pair.lockstep.twin(side, value));
    pair.oracle.may_change(side, write, access)
        && match (side, twins) {
            (Side::Base, [Some(write), Some(access)]) => {
                pair.oracle.may_change(Side::Opt, write, access)
            }
            _ => true,
        }
}
