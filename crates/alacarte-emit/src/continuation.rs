//! The target's half of a transition: a function that resumes the target at a landing point.
//!
//! LLVM's `mem2reg` puts the copy of the target back in SSA form.

use alacarte_core::{FrameState, Kind, LiveCursor, Operand, Value};
use alacarte_ir::{self as ir, Builder};
use alacarte_observe::View;
use rustc_hash::FxHashSet;

use crate::compensation::Views;
use crate::copy::BlockCopier;
use crate::layout::{ALIGNMENT, Layout, Passing, Slots, VA_LIST};
use crate::marks::{CONTINUATION, SCRATCH};
use crate::peeling::Stages;
use crate::remainder::{self, Copier};
use crate::tail;

/// Loops around the landing point are peeled if they have fewer instructions than this.
const PEEL_LIMIT: usize = 600;

pub struct Continuation<'a> {
    pub state: &'a FrameState,
    /// The versions that the state mentions.
    pub views: Views<'a>,
    /// In the values of the state's source.
    pub layout: &'a Layout,
    /// A copy of the version that the state lands in, as it was before it gained any exits.
    pub copy: &'a View,
    /// The same copy as it is now.
    pub target: &'a View,
    /// The landing point in `target`.
    pub landing: Value,
    /// Adds code that runs between the compensation code and the target's.
    pub on_arrival: &'a dyn Fn(&Arrival<'_>),
}

/// The values that a continuation needs, and that neither its state nor its layout supplies.
#[derive(Debug)]
pub struct MissingValues(pub Vec<ir::Value>);

/// A frame that has just landed.
pub struct Arrival<'a> {
    pub builder: &'a Builder,
    /// What a value of the target is there, if it is live.
    pub value: &'a dyn Fn(ir::Value) -> Option<ir::Value>,
    /// A started list of the variadic arguments.
    pub va_list: Option<ir::Value>,
}

impl Continuation<'_> {
    /// Adds a function with the layout's parameters to the target's module.
    pub fn emit(&self, name: &str) -> Result<ir::Value, MissingValues> {
        let (original, ssa) = (self.target.function, &self.target.ssa);
        let builder = Builder::new(original.module());
        let function = remainder::begin(
            &builder,
            original,
            name,
            &self.layout.parameters(builder.types),
        );
        let stages = Stages::new(ssa, ssa.block(self.landing), PEEL_LIMIT);
        let mut copier = Copier::new(&builder, self.target, stages);
        copier.va_list =
            (self.layout.is_variadic).then(|| copy_list(&builder, function.argument(0)));
        if let Err(missing) = self.compensate(&builder, &mut copier) {
            function.erase_global();
            return Err(missing);
        }
        (self.on_arrival)(&Arrival {
            builder: &builder,
            value: &|value| copier.local.get(&self.target.find(value)?).copied(),
            va_list: copier.va_list,
        });
        self.land(&builder, &mut copier);
        copier.copy_destinations();
        ir::Value::promote(
            &copier
                .slots
                .values()
                .filter_map(|slot| *slot)
                .collect::<Vec<_>>(),
        );
        if self.layout.slots == Slots::Shared {
            function.set_property(CONTINUATION, "");
            (copier.exits.iter()).for_each(|&call| tail::reuse_frame(&builder, call));
        }
        Ok(remainder::end(function, original, name))
    }

    /// Reads the inputs, runs the steps and gives each live value of the target its first definition.
    fn compensate(&self, builder: &Builder, copier: &mut Copier<'_>) -> Result<(), MissingValues> {
        let Continuation {
            state,
            views,
            layout,
            landing,
            ..
        } = *self;
        let ssa = &*self.target.ssa;
        let (source, mapped) = (views.view(state.point), self.copy);
        let inputs = layout.read(builder, [source, self.target], &state.inputs());
        let inputs = inputs.map_err(|missing| {
            MissingValues(missing.into_iter().map(|v| source.value(v)).collect())
        })?;
        let bound = views.run(builder, state, |value| inputs[&value]);
        let is_fresh = |operand| {
            let passing = |slot| layout.entry(slot).map(|entry| entry.passing);
            matches!(operand, Operand::Source(slot) if passing(slot) == Some(Passing::Fresh))
        };
        let bindings = state.frame.bindings.iter();
        let fresh: FxHashSet<_> = bindings
            .filter(|each| is_fresh(each.1))
            .map(|each| each.0)
            .collect();
        let mut live = LiveCursor::new(ssa);
        live.seek(landing);
        let (mut values, mut missing) = (live.values().to_vec(), Vec::new());
        values.sort_unstable();
        for value in values {
            let original = self.target.value(value);
            let own = mapped.find(original);
            let first = match own.and_then(|own| bound.get(&own)) {
                Some(&given) => given,
                // An exit has made it, or has moved it up from after the landing point.
                None if ssa.kind(value) == Kind::StaticAlloca
                    && own.is_none_or(|own| own >= state.frame.landing.value) =>
                {
                    builder.insert_in_entry(original.clone_instruction())
                }
                None if !ssa.matters(value) => original.ty().zero(),
                None => {
                    missing.push(original);
                    continue;
                }
            };
            if !own.is_some_and(|own| fresh.contains(&own)) {
                copier.inherited.insert(value);
            }
            copier.define(value, first);
        }
        missing
            .is_empty()
            .then_some(())
            .ok_or(MissingValues(missing))
    }

    fn land(&self, builder: &Builder, copier: &mut Copier<'_>) {
        let (ssa, landing) = (&self.target.ssa, self.landing);
        let block = ssa.block(landing);
        if landing != ssa.start(block) || ssa.has_pad(block) {
            return copier.copy_rest(landing);
        }
        // Entering through the φs spares the innermost loop a peeled iteration.
        let copy = copier.destination(block);
        for (phi, new_phi) in ssa.phis(block).zip(copy.instructions()) {
            let first = copier.local.get(&phi).copied();
            new_phi.add_incoming(first.unwrap_or(new_phi.ty().poison()), builder.block());
        }
        builder.jump(copy);
    }
}

/// The buffer may be reused while the list is still needed.
fn copy_list(builder: &Builder, buffer: ir::Value) -> ir::Value {
    let size = VA_LIST.end - VA_LIST.start;
    let list = builder.stack_slot(builder.types.bytes(size));
    list.set_alignment(ALIGNMENT);
    list.set_mark(SCRATCH);
    builder.copy_bytes(list, builder.offset(buffer, VA_LIST.start), size);
    list
}
