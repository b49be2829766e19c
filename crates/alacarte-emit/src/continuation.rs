//! The target's half of a transition: a function that resumes the target at a landing point.
//!
//! The blocks that the landing point reaches are copied. A value that is used outside its block
//! goes through a stack slot, and LLVM's `mem2reg` then puts the copy back in SSA form.

use alacarte_core::{Block, FrameState, Function, Kind, LiveCursor, Operand, Value};
use alacarte_ir::{self as ir, Builder, Opcode, Predicate, WIN64};
use alacarte_observe::View;
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::compensation::Views;
use crate::copy::{BlockCopier, empty_copy};
use crate::layout::{ALIGNMENT, Layout, Passing, Slots, VA_LIST};
use crate::marks::{CONTINUATION, EXIT, SCRATCH};
use crate::peeling::Stages;
use crate::tail;

/// Loops around the landing point are peeled if they have fewer instructions than this.
const PEEL_LIMIT: usize = 600;

/// Attributes of the target that need not hold for the rest of it, or that name its parameters.
const UNFIT: &[&str] = &[
    "memory",
    "allocsize",
    "allockind",
    "alwaysinline",
    "norecurse",
    "speculatable",
];

/// Properties that concern the way into the target or out of it, which its first frame takes.
const OF_FIRST_FRAME: &[&str] = &[
    "instrument-function-entry",
    "instrument-function-entry-inlined",
    "instrument-function-exit",
    "instrument-function-exit-inlined",
    "no_callee_saved_registers",
    "no_caller_saved_registers",
];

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
    pub on_arrival: &'a dyn Fn(&Builder),
}

/// The values that a continuation needs, and that neither its state nor its layout supplies.
#[derive(Debug)]
pub struct MissingValues(pub Vec<ir::Value>);

impl Continuation<'_> {
    /// Adds a function with the layout's parameters to the target's module.
    pub fn emit(&self, name: &str) -> Result<ir::Value, MissingValues> {
        let original = self.target.function;
        let builder = Builder::new(original.module());
        let result = original.content_type().result();
        let ty = result.function(&self.layout.parameters(builder.types));
        let function = builder.module.add_function(name, ty);
        function.copy_collector_from(original);
        function.copy_function_attributes(original);
        UNFIT
            .iter()
            .for_each(|name| function.remove_attribute(name));
        (OF_FIRST_FRAME.iter()).for_each(|key| function.remove_property(key));
        if let Some(personality) = original.personality() {
            function.set_personality(personality);
            // For the same reason as a function with an exit.
            function.add_attribute("noinline");
        }
        function.argument(0).set_name("state");
        builder.at_end(function.append_block("osr.entry"));
        let mut copier = Copier::new(self, &builder);
        if let Err(missing) = copier.compensate() {
            function.erase_global();
            return Err(missing);
        }
        (self.on_arrival)(&builder);
        copier.copy_all();
        ir::Value::promote(
            &copier
                .slots
                .values()
                .filter_map(|slot| *slot)
                .collect::<Vec<_>>(),
        );
        if self.layout.slots == Slots::Shared {
            function.set_property(CONTINUATION, "");
            copier
                .exits
                .iter()
                .for_each(|&call| tail::reuse_frame(&builder, call));
        }
        let Some(subprogram) = original.subprogram() else {
            return Ok(function);
        };
        // No two functions may share a subprogram, and cloning makes a new one with all its scopes.
        function.set_subprogram(subprogram);
        let own = function.clone_function();
        function.erase_global();
        own.set_name(name);
        Ok(own)
    }
}

struct Copier<'a> {
    request: &'a Continuation<'a>,
    builder: &'a Builder,
    target: &'a View,
    ssa: &'a Function,
    stages: Stages,
    copies: FxHashMap<(Block, u32), ir::Block>,
    work: Vec<(Block, u32)>,
    /// Of the copy that is being made.
    stage: u32,
    crosses_blocks: SecondaryMap<Value, bool>,
    slots: SecondaryMap<Value, Option<ir::Value>>,
    /// The values of the copy that is being made.
    local: FxHashMap<Value, ir::Value>,
    /// The stack slots that are in use at the landing point, whose lifetime markers must go.
    inherited: FxHashSet<Value>,
    va_list: Option<ir::Value>,
    /// The stack pointer on entry.
    stack_top: Option<ir::Value>,
    has_alias_scopes: bool,
    exits: Vec<ir::Value>,
}

impl<'a> Copier<'a> {
    fn new(request: &'a Continuation<'a>, builder: &'a Builder) -> Self {
        let (target, ssa) = (request.target, &*request.target.ssa);
        let mut crosses_blocks = SecondaryMap::with_capacity(ssa.values().len());
        ssa.blocks()
            .flat_map(|block| ssa.live_in(block))
            .for_each(|&value| crosses_blocks[value] = true);
        Self {
            request,
            builder,
            target,
            ssa,
            stages: Stages::new(ssa, ssa.block(request.landing), PEEL_LIMIT),
            copies: FxHashMap::default(),
            work: Vec::new(),
            stage: 0,
            crosses_blocks,
            slots: SecondaryMap::new(),
            local: FxHashMap::default(),
            inherited: FxHashSet::default(),
            va_list: None,
            stack_top: None,
            has_alias_scopes: builder
                .module
                .function("llvm.experimental.noalias.scope.decl")
                .is_some(),
            exits: Vec::new(),
        }
    }

    /// Reads the inputs, runs the steps and gives each live value of the target its first definition.
    fn compensate(&mut self) -> Result<(), MissingValues> {
        let Continuation {
            state,
            views,
            layout,
            landing,
            ..
        } = *self.request;
        let builder = self.builder;
        let (source, mapped) = (views.view(state.point), self.request.copy);
        self.prepare_frame(builder.block().function().argument(0));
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
        let mut live = LiveCursor::new(self.ssa);
        live.seek(landing);
        let (mut values, mut missing) = (live.values().to_vec(), Vec::new());
        values.sort_unstable();
        for value in values {
            let original = self.target.value(value);
            let own = mapped.find(original);
            let first = match own.and_then(|own| bound.get(&own)) {
                Some(&given) => given,
                // An exit has made it, or has moved it up from after the landing point.
                None if self.ssa.kind(value) == Kind::StaticAlloca
                    && own.is_none_or(|own| own >= state.frame.landing.value) =>
                {
                    builder.insert_in_entry(original.clone_instruction())
                }
                None if !self.ssa.matters(value) => original.ty().zero(),
                None => {
                    missing.push(original);
                    continue;
                }
            };
            if !own.is_some_and(|own| fresh.contains(&own)) {
                self.inherited.insert(value);
            }
            self.define(value, first);
        }
        missing
            .is_empty()
            .then_some(())
            .ok_or(MissingValues(missing))
    }

    fn prepare_frame(&mut self, buffer: ir::Value) {
        let builder = self.builder;
        if self.request.layout.is_variadic {
            let size = VA_LIST.end - VA_LIST.start;
            let list = builder.stack_slot(builder.types.bytes(size));
            list.set_alignment(ALIGNMENT);
            list.set_mark(SCRATCH);
            builder.copy_bytes(list, builder.offset(buffer, VA_LIST.start), size);
            self.va_list = Some(list);
        }
        let restores = |value: Value| {
            self.ssa.kind(value) == Kind::Call
                && self.target.value(value).calls_intrinsic("stackrestore")
        };
        if self.ssa.values().any(restores) {
            self.stack_top =
                Some(builder.call_intrinsic("llvm.stacksave", &[builder.types.pointer()], &[]));
        }
    }

    fn copy_all(&mut self) {
        let (ssa, landing) = (self.ssa, self.request.landing);
        let block = ssa.block(landing);
        self.stage = self.stages.depth;
        if landing == ssa.start(block) && !ssa.has_pad(block) {
            // Entering through the φs spares the innermost loop a peeled iteration.
            let copy = self.destination(block);
            for (phi, new_phi) in ssa.phis(block).zip(copy.instructions()) {
                let first = self.local.get(&phi).copied();
                new_phi.add_incoming(first.unwrap_or(new_phi.ty().poison()), self.builder.block());
            }
            self.builder.jump(copy);
        } else {
            self.copy_rest(landing);
        }
        while let Some((block, stage)) = self.work.pop() {
            self.local.clear();
            self.stage = stage;
            self.enter(block, self.copies[&(block, stage)]);
            self.copy_rest(ssa.start(block));
        }
    }

    fn copy_rest(&mut self, first: Value) {
        let block = self.ssa.block(first);
        for value in self.ssa.body(block).filter(|&value| value >= first) {
            if self.target.value(value).is(Opcode::LLVMResume) {
                self.resume_unwinding(value);
            } else if self.ssa.kind(value) == Kind::Terminator {
                self.copy_terminator(block);
            } else if let Some(copy) = self.copy_instruction(value) {
                self.define(value, copy);
            }
        }
    }

    /// The exception may be one that the source's frame has caught, and the code generator takes a
    /// `resume` that no pad of its own function leads to for unreachable.
    fn resume_unwinding(&mut self, resume: Value) {
        let builder = self.builder;
        let mut exception = self.operand(self.ssa.operands(resume)[0]);
        if !exception.ty().parts().is_empty() {
            exception = builder.extract(exception, 0);
        }
        let ty = builder.types.void().function(&[builder.types.pointer()]);
        let unwind = builder.module.declare("_Unwind_Resume", ty);
        let call = builder.call(builder.types.void(), unwind, &[exception]);
        call.set_location(self.target.value(resume).location());
        builder.unreachable();
    }

    fn copy_instruction(&mut self, value: Value) -> Option<ir::Value> {
        let (builder, original) = (self.builder, self.target.value(value));
        let intrinsic = (self.ssa.kind(value) == Kind::Call)
            .then(|| original.called_intrinsic())
            .flatten();
        let is = |prefix: &str| {
            intrinsic
                .as_ref()
                .is_some_and(|name| name.starts_with(prefix))
        };
        let first_operand = self.ssa.operands(value).first().copied();
        if is("lifetime.")
            && first_operand.is_some_and(|slot| {
                self.ssa.kind(slot) != Kind::StaticAlloca || self.inherited.contains(&slot)
            })
        {
            return None;
        }
        let is_win64 = self.target.function.calling_convention() == WIN64;
        let list = match self.ssa.operands(value) {
            _ if is("va_start") => self.va_list,
            &[_, from, ..] if is("va_copy") && is_win64 => Some(self.operand(from)),
            _ => None,
        };
        if let (Some(list), Some(into)) = (list, first_operand) {
            let (into, pointer) = (self.operand(into), builder.types.pointer());
            // A continuation has C's calling convention, and `llvm.va_copy` would follow that.
            return Some(match is_win64 {
                true => builder.store(builder.load(pointer, list), into),
                false => builder.call_intrinsic("llvm.va_copy", &[into.ty()], &[into, list]),
            });
        }
        let copy = self.copy(original);
        // A scope is declared anew in each iteration, which a peeled or resumed one would not do.
        if self.has_alias_scopes {
            copy.clear_metadata("noalias");
        }
        if let (true, Some(top)) = (is("stackrestore"), self.stack_top) {
            // A token from the source's frame would pop this frame too. The stack grows down.
            let token = copy.operand(0);
            copy.set_operand(
                0,
                builder.select(
                    builder.compare(Predicate::LLVMIntUGT, token, top),
                    top,
                    token,
                ),
            );
        }
        if self.ssa.kind(value) == Kind::StaticAlloca {
            return Some(builder.insert_in_entry(copy));
        }
        if self.ssa.kind(value) == Kind::Call && copy.has_metadata(EXIT) {
            self.exits.push(copy);
        }
        Some(builder.insert(copy, original.name_bytes()))
    }

    fn operand(&mut self, value: Value) -> ir::Value {
        match self.ssa.is_constant(value) {
            true => self.target.value(value),
            false => self.read(value),
        }
    }

    fn slot(&mut self, value: Value) -> ir::Value {
        *self.slots[value].get_or_insert_with(|| {
            let original = self.target.value(value);
            let slot = self.builder.stack_slot(original.ty());
            slot.set_name(original.name_bytes());
            slot
        })
    }
}

impl<'a> BlockCopier<'a> for Copier<'a> {
    fn builder(&self) -> &'a Builder {
        self.builder
    }

    fn view(&self) -> &'a View {
        self.target
    }

    fn read(&mut self, value: Value) -> ir::Value {
        if let Some(&known) = self.local.get(&value) {
            return known;
        }
        let loaded = self
            .builder
            .load(self.target.value(value).ty(), self.slot(value));
        self.local.insert(value, loaded);
        loaded
    }

    fn define(&mut self, value: Value, new: ir::Value) {
        self.local.insert(value, new);
        if self.crosses_blocks[value] {
            self.builder.store(new, self.slot(value));
        }
    }

    fn destination(&mut self, successor: Block) -> ir::Block {
        let key = (successor, self.stages.enter(self.stage, successor));
        *self.copies.entry(key).or_insert_with(|| {
            self.work.push(key);
            empty_copy(self.builder, self.target, successor)
        })
    }
}
