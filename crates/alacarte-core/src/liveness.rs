//! Liveness. Only the sets at block entries are stored; a cursor derives those inside a block.

use cranelift_entity::EntityRef;

use crate::function::{Block, Function, Kind, Value};

#[derive(Default)]
pub(crate) struct Liveness {
    live_in: Vec<Vec<Value>>,
}

impl Liveness {
    /// Walks back from each use to the definition, so the work is the size of the result.
    pub(crate) fn new(function: &Function) -> Self {
        let mut uses = Vec::new();
        for user in function.reachable_instructions() {
            let mut note = |block: Block, value: Value| {
                if !function.is_constant(value) && !is_defined_in(function, value, block) {
                    uses.push((value, block));
                }
            };
            if function.kind(user) == Kind::Phi {
                function
                    .incoming(user)
                    .filter(|&(block, _)| function.dominance().is_reachable(block))
                    .for_each(|(block, value)| note(block, value));
            } else {
                function
                    .operands(user)
                    .iter()
                    .for_each(|&value| note(function.block(user), value));
            }
        }
        uses.sort_unstable();
        let mut live_in = vec![Vec::new(); function.blocks().len()];
        let mut latest = vec![None; live_in.len()];
        let mut work = Vec::new();
        for (value, block) in uses {
            work.push(block);
            while let Some(block) = work.pop() {
                if latest[block.index()].replace(value) != Some(value) {
                    live_in[block.index()].push(value);
                    let predecessors = function.predecessors(block).iter();
                    work.extend(predecessors.filter(|&&p| !is_defined_in(function, value, p)));
                }
            }
        }
        Self { live_in }
    }

    pub(crate) fn live_in(&self, block: Block) -> &[Value] {
        &self.live_in[block.index()]
    }
}

fn is_defined_in(function: &Function, value: Value, block: Block) -> bool {
    function.block(value) == block && function.kind(value) != Kind::Argument
}

/// The live values at a point. Moving forward within a block costs only the distance moved.
pub struct LiveCursor<'a> {
    function: &'a Function,
    point: Option<Value>,
    /// For the current block: one past the index of the last use of each value, if it has one.
    ends: Vec<u32>,
    touched: Vec<Value>,
    live: Vec<Value>,
    /// Each value's index in `live`, or `DEAD`.
    slots: Vec<u32>,
}

const DEAD: u32 = u32::MAX;
const LIVE_OUT: u32 = u32::MAX;

impl<'a> LiveCursor<'a> {
    pub fn new(function: &'a Function) -> Self {
        let count = function.values().len();
        Self {
            function,
            point: None,
            ends: vec![0; count],
            touched: Vec::new(),
            live: Vec::new(),
            slots: vec![DEAD; count],
        }
    }

    /// Moves to the place before the instruction `point`.
    pub fn seek(&mut self, point: Value) {
        let function = self.function;
        let block = function.block(point);
        let from = match self.point.replace(point) {
            Some(old) if function.block(old) == block && old <= point => old,
            old => {
                if old.is_none_or(|old| function.block(old) != block) {
                    self.find_last_uses(block);
                }
                while let Some(value) = self.live.pop() {
                    self.slots[value.index()] = DEAD;
                }
                function
                    .live_in(block)
                    .iter()
                    .for_each(|&value| self.insert(value));
                function.instructions(block).next().unwrap_or(point)
            }
        };
        for passed in (from.index()..point.index()).map(Value::new) {
            if function.kind(passed) != Kind::Phi {
                for &operand in function.operands(passed) {
                    if self.ends[operand.index()] == passed.as_u32() + 1 {
                        self.remove(operand);
                    }
                }
            }
            if self.ends[passed.index()] != 0 {
                self.insert(passed);
            }
        }
    }

    /// In no particular order.
    pub fn values(&self) -> &[Value] {
        &self.live
    }

    pub fn contains(&self, value: Value) -> bool {
        self.slots[value.index()] != DEAD
    }

    fn find_last_uses(&mut self, block: Block) {
        let function = self.function;
        for value in self.touched.drain(..) {
            self.ends[value.index()] = 0;
        }
        let mut note = |value: Value, end: u32| {
            if std::mem::replace(&mut self.ends[value.index()], end) == 0 {
                self.touched.push(value);
            }
        };
        for user in function
            .instructions(block)
            .filter(|&user| function.kind(user) != Kind::Phi)
        {
            function
                .operands(user)
                .iter()
                .for_each(|&value| note(value, user.as_u32() + 1));
        }
        for &successor in function.successors(block) {
            let merged = function
                .phis(successor)
                .filter_map(|p| function.incoming_from(p, block));
            let through = function.live_in(successor).iter().copied();
            merged
                .chain(through)
                .for_each(|value| note(value, LIVE_OUT));
        }
    }

    fn insert(&mut self, value: Value) {
        self.slots[value.index()] = self.live.len() as u32;
        self.live.push(value);
    }

    fn remove(&mut self, value: Value) {
        let slot = std::mem::replace(&mut self.slots[value.index()], DEAD);
        if slot != DEAD {
            self.live.swap_remove(slot as usize);
            if let Some(moved) = self.live.get(slot as usize) {
                self.slots[moved.index()] = slot;
            }
        }
    }
}
