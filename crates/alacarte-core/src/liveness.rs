//! Liveness. Only the sets at block entries are stored; a cursor derives those inside a block.
//!
//! Thousands of values can be live across thousands of blocks, so the sets are bits, and only the
//! values that leave their own block have a bit.

use std::cell::OnceCell;

use cranelift_entity::EntityRef;

use crate::bits::Bits;
use crate::function::{Block, Function, Kind, Value};

#[derive(Default)]
pub(crate) struct Liveness {
    /// The value of each bit, in ascending order.
    travellers: Vec<Value>,
    /// By value: how many travellers come before it. There is one more entry at the end.
    ranks: Vec<u32>,
    /// By block.
    live_in: Vec<Bits>,
    listed: Vec<OnceCell<Vec<Value>>>,
    /// By value: whether anything uses it.
    is_used: Vec<bool>,
    /// Parallel to the function's operands: whether the value is dead after this use.
    is_last_use: Vec<bool>,
}

impl Liveness {
    pub(crate) fn new(function: &Function) -> Self {
        let (value_count, block_count) = (function.values().len(), function.blocks().len());
        let mut this = Self {
            live_in: vec![Bits::default(); block_count],
            listed: vec![OnceCell::new(); block_count],
            is_used: vec![false; value_count],
            is_last_use: vec![false; function.operand_count()],
            ranks: vec![0; value_count + 1],
            travellers: Vec::new(),
        };
        let exposed = this.find_uses(function);
        let mut live_out = vec![Bits::default(); block_count];
        for (block, value, is_merged) in exposed {
            let sets = if is_merged {
                &mut live_out
            } else {
                &mut this.live_in
            };
            sets[block.index()].insert(this.ranks[value.index()]);
        }
        this.propagate(function, &mut live_out);
        this.find_last_uses(function, &live_out);
        this
    }

    /// Numbers the travellers, and returns their uses: in a block, or by a φ at the end of one.
    fn find_uses(&mut self, function: &Function) -> Vec<(Block, Value, bool)> {
        let mut exposed = Vec::with_capacity(function.values().len());
        for user in function.reachable_instructions() {
            let is_phi = function.kind(user) == Kind::Phi;
            for (from, value) in function.incoming(user) {
                let block = if is_phi { from } else { function.block(user) };
                if function.is_constant(value) || !function.dominance().is_reachable(block) {
                    continue;
                }
                self.is_used[value.index()] = true;
                if is_phi || function.block(value) != block || !function.is_instruction(value) {
                    self.ranks[value.index()] = 1;
                    exposed.push((block, value, is_phi));
                }
            }
        }
        for (index, rank) in self.ranks.iter_mut().enumerate() {
            if std::mem::replace(rank, self.travellers.len() as u32) == 1 {
                self.travellers.push(Value::new(index));
            }
        }
        exposed
    }

    fn propagate(&mut self, function: &Function, live_out: &mut [Bits]) {
        let dominance = function.dominance();
        let mut is_stale = vec![true; live_out.len()];
        let mut again = true;
        while std::mem::take(&mut again) {
            for &block in dominance.reverse_postorder().iter().rev() {
                if !std::mem::take(&mut is_stale[block.index()]) {
                    continue;
                }
                let out = &mut live_out[block.index()];
                for successor in function.successors(block) {
                    out.insert_all(&self.live_in[successor.index()]);
                }
                let own = function.instruction_range(block);
                let mut live = out.clone();
                live.remove_range(self.ranks[own.start]..self.ranks[own.end]);
                live.insert_all(&self.live_in[block.index()]);
                if live != self.live_in[block.index()] {
                    self.live_in[block.index()] = live;
                    for &predecessor in function.predecessors(block) {
                        is_stale[predecessor.index()] = true;
                        again |= dominance.rank(predecessor) >= dominance.rank(block);
                    }
                }
            }
        }
    }

    fn find_last_uses(&mut self, function: &Function, live_out: &[Bits]) {
        let mut used_later_in = vec![None; function.values().len()];
        for &block in function.dominance().reverse_postorder() {
            for user in function.body(block).rev() {
                for (slot, &value) in function.operand_range(user).zip(function.operands(user)) {
                    self.is_last_use[slot] = !function.is_constant(value)
                        && used_later_in[value.index()].replace(block) != Some(block)
                        && !self.has(&live_out[block.index()], value);
                }
            }
        }
    }

    pub(crate) fn live_in(&self, block: Block) -> &[Value] {
        let bits = self.live_in[block.index()].iter();
        self.listed[block.index()].get_or_init(|| bits.map(|bit| self.traveller(bit)).collect())
    }

    pub(crate) fn is_live_in(&self, value: Value, block: Block) -> bool {
        self.has(&self.live_in[block.index()], value)
    }

    fn has(&self, set: &Bits, value: Value) -> bool {
        let rank = self.ranks[value.index()];
        rank != self.ranks[value.index() + 1] && set.contains(rank)
    }

    fn traveller(&self, bit: u32) -> Value {
        self.travellers[bit as usize]
    }
}

/// The live values at a point. A move costs little more than the distance and the change.
pub struct LiveCursor<'a> {
    function: &'a Function,
    /// The instruction before which `live` holds. It may be a φ.
    place: Option<Value>,
    live: Vec<Value>,
    /// Each value's index in `live`, or `DEAD`.
    slots: Vec<u32>,
}

const DEAD: u32 = u32::MAX;

impl<'a> LiveCursor<'a> {
    pub fn new(function: &'a Function) -> Self {
        Self {
            function,
            place: None,
            live: Vec::new(),
            slots: vec![DEAD; function.values().len()],
        }
    }

    /// Moves to the place before the instruction `point`.
    pub fn seek(&mut self, point: Value) {
        self.seek_noting(point, |_| {});
    }

    /// Calls `note` at least once for each value that the move makes live or dead.
    pub(crate) fn seek_noting(&mut self, point: Value, mut note: impl FnMut(Value)) {
        let (function, liveness) = (self.function, &self.function.liveness);
        let first = |block| Value::new(function.instruction_range(block).start);
        let block = function.block(point);
        let old_block = self.place.map(|place| function.block(place));
        if old_block != Some(block) {
            let nothing = Bits::default();
            let old = old_block.map_or(&nothing, |old| {
                self.walk(first(old), &mut note);
                &liveness.live_in[old.index()]
            });
            let new = &liveness.live_in[block.index()];
            for (bits, other, is_live) in [(old, new, false), (new, old, true)] {
                for bit in bits.without(other) {
                    self.set(liveness.traveller(bit), is_live, &mut note);
                }
            }
            self.place = Some(first(block));
        }
        self.walk(point, &mut note);
    }

    /// In no particular order.
    pub fn values(&self) -> &[Value] {
        &self.live
    }

    pub fn contains(&self, value: Value) -> bool {
        self.slots[value.index()] != DEAD
    }

    /// Moves within the current block.
    fn walk(&mut self, to: Value, note: &mut impl FnMut(Value)) {
        let from = self.place.replace(to).unwrap_or(to);
        for passed in from.index()..to.index() {
            self.pass(Value::new(passed), true, note);
        }
        for passed in (to.index()..from.index()).rev() {
            self.pass(Value::new(passed), false, note);
        }
    }

    fn pass(&mut self, instruction: Value, is_forward: bool, note: &mut impl FnMut(Value)) {
        let (function, liveness) = (self.function, &self.function.liveness);
        let is_last_use = &liveness.is_last_use[function.operand_range(instruction)];
        for (&operand, &is_last) in function.operands(instruction).iter().zip(is_last_use) {
            if is_last {
                self.set(operand, !is_forward, note);
            }
        }
        if liveness.is_used[instruction.index()] {
            self.set(instruction, is_forward, note);
        }
    }

    fn set(&mut self, value: Value, is_live: bool, note: &mut impl FnMut(Value)) {
        note(value);
        if is_live {
            self.slots[value.index()] = self.live.len() as u32;
            return self.live.push(value);
        }
        let slot = std::mem::replace(&mut self.slots[value.index()], DEAD);
        self.live.swap_remove(slot as usize);
        if let Some(moved) = self.live.get(slot as usize) {
            self.slots[moved.index()] = slot;
        }
    }
}
