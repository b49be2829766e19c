//! Liveness inside blocks.

use cranelift_entity::EntityRef;

use super::bits::Bits;
use super::body::Value;
use super::function::Function;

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
                    self.set(liveness.non_local(bit), is_live, &mut note);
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
