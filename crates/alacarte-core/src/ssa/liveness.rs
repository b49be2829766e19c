//! Liveness. Only the sets at block entries are stored; a cursor derives those inside a block.
//!
//! Thousands of values can be live across thousands of blocks, so the sets are bits, and only the
//! values that leave their own block have a bit.

use std::cell::OnceCell;

use alacarte_cfg::Block;
use cranelift_entity::EntityRef;

use super::bits::Bits;
use super::body::{Body, Kind, Value};

pub(crate) struct Liveness {
    /// The value of each bit, in ascending order.
    non_locals: Vec<Value>,
    /// By value: how many non-local values come before it. There is one more entry at the end.
    ranks: Vec<u32>,
    /// By block.
    pub(super) live_in: Vec<Bits>,
    listed: Vec<OnceCell<Vec<Value>>>,
    /// By value: whether anything uses it.
    pub(super) is_used: Vec<bool>,
    /// Parallel to the function's operands: whether the value is dead after this use.
    pub(super) is_last_use: Vec<bool>,
}

impl Liveness {
    pub(crate) fn new(function: &Body) -> Self {
        let (value_count, block_count) = (function.values().len(), function.blocks().len());
        let mut this = Self {
            live_in: vec![Bits::default(); block_count],
            listed: vec![OnceCell::new(); block_count],
            is_used: vec![false; value_count],
            is_last_use: vec![false; function.operand_count()],
            ranks: vec![0; value_count + 1],
            non_locals: Vec::new(),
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

    /// Numbers the non-local values, and returns their uses: in a block, or by a φ at the end of one.
    fn find_uses(&mut self, function: &Body) -> Vec<(Block, Value, bool)> {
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
            if std::mem::replace(rank, self.non_locals.len() as u32) == 1 {
                self.non_locals.push(Value::new(index));
            }
        }
        exposed
    }

    fn propagate(&mut self, function: &Body, live_out: &mut [Bits]) {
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

    fn find_last_uses(&mut self, function: &Body, live_out: &[Bits]) {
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
        self.listed[block.index()].get_or_init(|| bits.map(|bit| self.non_local(bit)).collect())
    }

    pub(crate) fn is_live_in(&self, value: Value, block: Block) -> bool {
        self.has(&self.live_in[block.index()], value)
    }

    fn has(&self, set: &Bits, value: Value) -> bool {
        let rank = self.ranks[value.index()];
        rank != self.ranks[value.index() + 1] && set.contains(rank)
    }

    pub(super) fn non_local(&self, bit: u32) -> Value {
        self.non_locals[bit as usize]
    }
}
