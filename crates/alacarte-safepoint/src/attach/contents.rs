//! Which parts of a stack slot its own function may yet read.
//!
//! A slot that lives in registers needs only those parts in a state. Reads through a copy of its
//! address do not count here: such a copy is in the state too, or else the slot stays in memory.

use alacarte_core::{Block, Function, Value};
use alacarte_ir::slots::{Touch, accesses};
use alacarte_observe::View;
use rustc_hash::FxHashMap;

use crate::model::granules;

pub(super) struct Contents {
    /// By block, in ascending order: an instruction, the granules that it overwrites and those that it reads.
    events: FxHashMap<Block, Vec<(Value, u64, u64)>>,
    live_out: FxHashMap<Block, u64>,
}

impl Contents {
    pub fn of(view: &View, slot: Value) -> Self {
        let (ssa, size) = (&view.ssa, view.value(slot).allocation_size());
        let mut this = Self {
            events: FxHashMap::default(),
            live_out: FxHashMap::default(),
        };
        for access in accesses(view.value(slot)) {
            let (kills, reads) = match &access.touch {
                Touch::Read(bytes, _) => (0, granules(size, bytes)[0]),
                Touch::Write(bytes, _) => (granules(size, bytes)[1], 0),
                Touch::Lifetime => (u64::MAX, 0),
                _ => (0, u64::MAX),
            };
            if let Some(user) = view.find(access.user) {
                this.events
                    .entry(ssa.block(user))
                    .or_default()
                    .push((user, kills, reads));
            }
        }
        // An instruction reads before it writes.
        (this.events.values_mut())
            .for_each(|events| events.sort_by_key(|&(user, kills, _)| (user, kills)));
        let mut work: Vec<Block> = this.events.keys().copied().collect();
        while let Some(block) = work.pop() {
            let live = this.before(block, Value::from_u32(0));
            for &from in ssa.predecessors(block).iter().filter(|_| live != 0) {
                let known = this.live_out.entry(from).or_default();
                work.extend((live & !*known != 0).then_some(from));
                *known |= live;
            }
        }
        this
    }

    /// The granules that may be read from `point` on, or only after it.
    pub fn needed(&self, function: &Function, point: Value, is_after: bool) -> u64 {
        self.before(
            function.block(point),
            Value::from_u32(point.as_u32() + u32::from(is_after)),
        )
    }

    fn before(&self, block: Block, first: Value) -> u64 {
        let events = self.events.get(&block).into_iter().flatten().rev();
        let later = events.take_while(|&&(user, ..)| user >= first);
        let at_end = self.live_out.get(&block).copied().unwrap_or(0);
        later.fold(at_end, |live, &(_, kills, reads)| live & !kills | reads)
    }
}
