//! One body that resumes a function at any entrance of an [`Area`].
//!
//! A continuation for each safepoint would be quadratic. Here the function is copied once, and its
//! values stay in stack slots, as at `-O0`. A frame that waits in a call makes that call to the
//! resumption of the next frame, so results, exceptions and backtraces need nothing special.

use alacarte_core::{Kind, LiveCursor, Value};
use alacarte_ir::{self as ir, Builder};
use alacarte_observe::View;

use crate::area::{Area, Cargo, Entrance};
use crate::continuation::MissingValues;
use crate::copy::BlockCopier;
use crate::handover::read_selector;
use crate::peeling::Stages;
use crate::remainder::{self, Copier};
use crate::tail;

pub struct Resumption<'a> {
    pub area: &'a Area,
    /// The function whose values the area has, as it was before it gained any exits.
    pub copy: &'a View,
    /// The same function as it is now.
    pub target: &'a View,
    /// Where a frame lands in `target` for a point of `copy`.
    pub landing: &'a dyn Fn(Value) -> Value,
}

impl Resumption<'_> {
    /// Adds `result name(ptr area)` to the target's module.
    pub fn emit(&self, name: &str) -> Result<ir::Value, MissingValues> {
        self.check_values()?;
        let original = self.target.function;
        let builder = Builder::new(original.module());
        let function = remainder::begin(&builder, original, name, &[builder.types.pointer()]);
        let mut copier = Copier::new(&builder, self.target, Stages::default());
        copier.was_inlined = true;
        self.mark_landings(&builder, &mut copier);
        self.load(&builder, &mut copier);
        let nowhere = builder.new_block("");
        let index = builder.load(
            builder.types.int(32),
            builder.offset(function.argument(0), Area::ENTRANCE),
        );
        let switch = builder.switch(index, nowhere);
        builder.at_end(nowhere).unreachable();
        for (entrance, index) in self.area.entrances.iter().zip(0..) {
            let block = builder.new_block("osr.entrance");
            switch.add_case(builder.types.i32(index), block);
            builder.at_end(block);
            self.enter(&builder, &mut copier, entrance);
        }
        copier.copy_destinations();
        function.remove_unreachable_blocks();
        if self.area.borrows {
            tail::hand_back(&builder, function);
        }
        Ok(remainder::end(function, original, name))
    }

    fn in_target(&self, value: Value) -> Value {
        let found = self.target.find(self.copy.value(value));
        found.expect("exits only add instructions")
    }

    /// Of an entrance that does not wait, or of a `call`.
    fn place(&self, entrance: &Entrance) -> Option<Value> {
        let call = self.in_target(entrance.point);
        match entrance.waits {
            false => Some((self.landing)(entrance.point)),
            true if self.target.ssa.kind(call) == Kind::Terminator => None,
            true => Some(Value::from_u32(call.as_u32() + 1)),
        }
    }

    /// An exit of the target may need what the function itself has no more use for.
    fn check_values(&self) -> Result<(), MissingValues> {
        let (own, target) = (&self.copy.ssa, &self.target.ssa);
        let (mut given, mut needed) = (LiveCursor::new(own), LiveCursor::new(target));
        let has_exits = own.values().len() != target.values().len();
        for entrance in self.area.entrances.iter().filter(|_| has_exits) {
            given.seek(entrance.point);
            needed.seek(match entrance.waits {
                true => self.in_target(entrance.point),
                false => (self.landing)(entrance.point),
            });
            let is_missing = |&&value: &&Value| {
                let plain = self.copy.find(self.target.value(value));
                target.matters(value)
                    && plain.is_some_and(|plain| {
                        own.is_available(plain, entrance.point)
                            && !(given.contains(plain) && own.matters(plain))
                    })
            };
            let missing = needed.values().iter().filter(is_missing);
            let missing: Vec<_> = missing.map(|&value| self.target.value(value)).collect();
            if !missing.is_empty() {
                return Err(MissingValues(missing));
            }
        }
        Ok(())
    }

    /// A landing point begins a block, so whatever is live there needs a slot.
    fn mark_landings(&self, builder: &Builder, copier: &mut Copier<'_>) {
        let ssa = &self.target.ssa;
        let mut live = LiveCursor::new(ssa);
        for entrance in &self.area.entrances {
            if let Some(place) = self.place(entrance) {
                (copier.landings.entry(place)).or_insert_with(|| builder.new_block("osr.landing"));
            }
            live.seek(
                self.place(entrance)
                    .unwrap_or_else(|| self.in_target(entrance.point)),
            );
            (live.values().iter()).for_each(|&value| copier.crosses_blocks[value] = true);
            for &value in &entrance.redone {
                let operands = ssa.operands(self.in_target(value)).iter();
                operands.for_each(|&operand| copier.crosses_blocks[operand] = true);
            }
        }
    }

    /// Those values that the chosen entrance does not take get rubbish, which nothing reads.
    fn load(&self, builder: &Builder, copier: &mut Copier<'_>) {
        let (ssa, area) = (&self.target.ssa, builder.block().function().argument(0));
        let load = |ty: ir::Type, from: ir::Value, offset: u64| {
            let load = builder.load(ty, builder.offset(from, offset));
            load.set_alignment(load.alignment().min(8));
            load
        };
        let slots = ssa.instructions(ssa.entry());
        for slot in slots.filter(|&value| ssa.kind(value) == Kind::StaticAlloca) {
            copier.inherited.insert(slot);
            if !self.area.borrows || self.copy.find(self.target.value(slot)).is_none() {
                copier.define(
                    slot,
                    builder.insert_in_entry(self.target.value(slot).clone_instruction()),
                );
            }
        }
        for (&cargo, &offset) in &self.area.offsets {
            let address = || load(builder.types.pointer(), area, offset);
            match cargo {
                Cargo::Arguments => copier.va_list = Some(address()),
                Cargo::Spills => {
                    let array = address();
                    for &(value, offset) in &self.area.spills {
                        copier.define(
                            self.in_target(value),
                            load(self.copy.value(value).ty(), array, offset),
                        );
                    }
                }
                Cargo::Value(value) => {
                    let (original, value) = (self.copy.value(value), self.in_target(value));
                    let given = match self.copy.selectors.carries(original) {
                        true => read_selector(builder, self.target, original.ty(), |ty, more| {
                            load(ty, area, offset + more)
                        }),
                        false => load(original.ty(), area, offset),
                    };
                    let own = copier.local.get(&value).copied();
                    copier.define(
                        value,
                        own.map_or(given, |own| {
                            builder.select(builder.is_nonzero(given), given, own)
                        }),
                    );
                }
            }
        }
    }

    fn enter(&self, builder: &Builder, copier: &mut Copier<'_>, entrance: &Entrance) {
        copier.local.clear();
        for &value in &entrance.redone {
            let value = self.in_target(value);
            let copy = copier.copy(self.target.value(value));
            copier.define(value, builder.insert(copy, ""));
        }
        let (call, ssa) = (self.in_target(entrance.point), &self.target.ssa);
        if entrance.waits {
            self.call_next(builder, copier, call);
        }
        if let Some(place) = self.place(entrance) {
            builder.jump(copier.landings[&place]);
            // The landing point is copied along with its whole block.
            copier.destination(ssa.block(place));
        }
    }

    /// After an `invoke`, this also ends the block.
    fn call_next(&self, builder: &Builder, copier: &mut Copier<'_>, call: Value) {
        let (area, original) = (
            builder.block().function().argument(0),
            self.target.value(call),
        );
        let next = builder.load(builder.types.pointer(), builder.offset(area, Area::NEXT));
        let (arguments, block) = (
            [builder.offset(area, self.area.size)],
            self.target.ssa.block(call),
        );
        let (result, after) = match self.target.ssa.successors(block) {
            &[normal, pad] if self.target.ssa.kind(call) == Kind::Terminator => {
                let edges = [builder.new_block(""), copier.take_edge(block, pad)];
                let result = builder.invoke(original.ty(), next, &arguments, edges);
                builder.at_end(edges[0]);
                (result, Some(normal))
            }
            _ => (builder.call(original.ty(), next, &arguments), None),
        };
        result.set_location(original.location());
        copier.define(call, result);
        if let Some(normal) = after {
            builder.jump(copier.take_edge(block, normal));
        }
    }
}
