//! Marks the assignments to scalar variables whose address is never taken. The others stay in
//! LLVM's care.

use alacarte_core::Block;
use alacarte_ir::{Builder, DebugLoc, Opcode, Record, Value, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::arms::Arms;
use crate::analysis::marker::Marker;
use crate::analysis::scalar::bits;
use crate::analysis::view::View;

/// The stack slots of those variables.
#[derive(Default)]
pub struct Slots(FxHashMap<Value, (Variable, DebugLoc)>);

impl Slots {
    /// Also takes away the slots' declarations, so that LLVM makes no records of its own for them.
    pub fn find(view: &View) -> Self {
        let instructions = view
            .graph
            .blocks()
            .flat_map(|block| view.instructions(block));
        let declarations = instructions
            .flat_map(Value::records)
            .filter(|record| record.is_declaration());
        let mut slots = Self::default();
        for record in declarations.collect::<Vec<Record>>() {
            if let Some(slot) = record.plain_value()
                && slot.is_promotable()
                && bits(slot.allocated_type()).is_some()
                && slot.users().all(|user| is_whole_access(user, slot))
                && !slots.0.contains_key(&slot)
            {
                slots.0.insert(slot, (record.variable(), record.location()));
                record.erase();
            }
        }
        slots
    }

    pub fn mark(&self, view: &View, arms: &Arms, first_stops: &FxHashMap<Block, Value>) {
        let mut deferred = FxHashSet::default();
        for block in view.blocks() {
            for (store, slot) in self.accesses(view, block, Opcode::LLVMStore) {
                let (variable, location) = self.0[&slot];
                if let Some(arm) = arms.get(&block) {
                    if deferred.insert((arm.join, slot)) {
                        let before = view.start(arm.join).block().first_insertion_point();
                        Marker::Assign(variable).insert(before, location, Some(load(slot, before)));
                    }
                } else if let Some(next) = store.next_instruction() {
                    Marker::Assign(variable).insert(next, location, Some(store.operand(0)));
                }
            }
        }
        self.restate_counters(view, first_stops);
    }

    /// Says again, at the top of each inner loop's body, what the variables of its condition are.
    /// This one marker survives vectorization, where it gives the counter of the first lane.
    fn restate_counters(&self, view: &View, first_stops: &FxHashMap<Block, Value>) {
        for cycle in view
            .graph
            .loops()
            .all()
            .iter()
            .filter(|cycle| cycle.is_innermost)
        {
            let dominance = view.graph.dominance();
            let latch = cycle.blocks[cycle.blocks.len() - 1];
            let mut spine = cycle
                .blocks
                .iter()
                .filter(|&&block| dominance.dominates(block, latch));
            let Some(&stop) = spine.find_map(|block| first_stops.get(block)) else {
                continue;
            };
            let stores = cycle
                .blocks
                .iter()
                .flat_map(|&block| self.accesses(view, block, Opcode::LLVMStore));
            let mut assigned: FxHashSet<_> = stores.map(|(_, slot)| slot).collect();
            for (_, slot) in self.accesses(view, cycle.header, Opcode::LLVMLoad) {
                if assigned.remove(&slot) {
                    let (variable, location) = self.0[&slot];
                    Marker::Restate(variable).insert(stop, location, Some(load(slot, stop)));
                }
            }
        }
    }

    /// The loads or the stores of `block` that access a slot, each with the slot.
    fn accesses(
        &self,
        view: &View,
        block: Block,
        opcode: Opcode,
    ) -> impl Iterator<Item = (Value, Value)> {
        let accesses = view
            .instructions(block)
            .filter(move |access| access.is(opcode));
        let address = u32::from(opcode == Opcode::LLVMStore);
        accesses
            .map(move |access| (access, access.operand(address)))
            .filter(|(_, slot)| self.0.contains_key(slot))
    }
}

/// LLVM can promote a slot whose accesses all have some other type, or go through a cast.
fn is_whole_access(user: Value, slot: Value) -> bool {
    match user.opcode() {
        Some(Opcode::LLVMLoad) => user.ty() == slot.allocated_type(),
        Some(Opcode::LLVMStore) => user.operand(0).ty() == slot.allocated_type(),
        _ => user.calls_intrinsic("lifetime"),
    }
}

fn load(slot: Value, before: Value) -> Value {
    Builder::new(before.block().function().module())
        .before(before)
        .load(slot.allocated_type(), slot)
}
