//! The target's half of a transition: a function that resumes the target at a landing point.
//!
//! The blocks that the landing point reaches are copied. A value that is used outside its block
//! goes through a stack slot, and LLVM's `mem2reg` then puts the copy back in SSA form.

use alacarte_core::{Block, Function, Kind, LiveCursor, Plan, Value};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::compensation::Versions;
use super::copy::{BlockCopier, empty_copy};
use super::state::{ALIGNMENT, VA_LIST};
use super::unfold::Stages;
use super::{CONTINUATION, EXIT, Passing, SCRATCH, State, tail};
use crate::ir::{self, Builder, Opcode, Predicate};
use crate::view::{View, WIN64};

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
    pub plan: &'a Plan,
    /// The versions that the plan mentions.
    pub versions: &'a [&'a View],
    /// In the values of the plan's source.
    pub state: &'a State,
    /// The target as it is now, with any exits that it has gained since it was mapped.
    pub target: &'a View,
    /// The landing point in `target`.
    pub landing: Value,
    /// Loops around the landing point are peeled if they have fewer instructions than this.
    pub peel_limit: usize,
    /// The size up to which a movable stack slot is copied into the continuation's frame.
    pub copy_limit: u64,
    /// Whether exits in the continuation reuse its frame when they can.
    pub reuses_frame: bool,
}

/// The continuation needs a value that neither the plan nor the state supplies.
#[derive(Debug, thiserror::Error)]
#[error("the continuation needs a value that does not cross the transition: {0}")]
pub struct MissingValue(String);

impl MissingValue {
    fn new(value: ir::Value) -> Self {
        Self(value.print().trim().to_owned())
    }
}

impl Continuation<'_> {
    /// Adds the function `result (ptr state)` to the target's module.
    pub fn emit(&self, name: &str) -> Result<ir::Value, MissingValue> {
        let original = self.target.function;
        let builder = Builder::new(original.module());
        let ty = original
            .content_type()
            .result()
            .function(&[builder.types.pointer()]);
        let function = builder.module.add_function(name, ty);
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
        copier.copy_all();
        ir::Value::promote(
            &copier
                .slots
                .values()
                .filter_map(|slot| *slot)
                .collect::<Vec<_>>(),
        );
        if self.reuses_frame {
            function.set_property(CONTINUATION, "");
            copier
                .exits
                .iter()
                .for_each(|&call| tail::reuse_frame(&builder, call));
        }
        Ok(function)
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
    adopted: FxHashSet<Value>,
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
            stages: Stages::new(ssa, ssa.block(request.landing), request.peel_limit),
            copies: FxHashMap::default(),
            work: Vec::new(),
            stage: 0,
            crosses_blocks,
            slots: SecondaryMap::new(),
            local: FxHashMap::default(),
            adopted: FxHashSet::default(),
            va_list: None,
            stack_top: None,
            has_alias_scopes: builder
                .module
                .function("llvm.experimental.noalias.scope.decl")
                .is_some(),
            exits: Vec::new(),
        }
    }

    /// Reads the state, runs the plan and gives each live value of the target its first definition.
    fn compensate(&mut self) -> Result<(), MissingValue> {
        let Continuation {
            plan,
            state,
            copy_limit,
            landing,
            ..
        } = *self.request;
        let (builder, versions) = (self.builder, Versions(self.request.versions));
        let (source, mapped) = (versions.view(plan.point), versions.view(plan.landing));
        let buffer = builder.block().function().argument(0);
        self.prepare_frame(buffer);
        let mut inputs = FxHashMap::default();
        for value in plan.inputs() {
            let input = state.read(builder, [source, self.target], buffer, value, copy_limit);
            inputs.insert(
                value,
                input.ok_or_else(|| MissingValue::new(source.value(value)))?,
            );
        }
        let resolve = |operand, ty, steps: &[ir::Value]| {
            versions
                .resolve(operand, ty, steps, |value| inputs.get(&value).copied())
                .expect("every input has been read")
        };
        let mut steps = Vec::new();
        for step in &plan.steps {
            let operands = step.operands.iter().enumerate();
            let operands: Vec<_> = operands
                .map(|(index, &o)| resolve(o, versions.operand_type(step.operation, index), &steps))
                .collect();
            steps.push(versions.emit(builder, step.operation, &operands));
        }
        let bindings: FxHashMap<_, _> = plan
            .bindings
            .iter()
            .map(|&(v, operand)| (mapped.value(v), operand))
            .collect();
        let mut live = LiveCursor::new(self.ssa);
        live.seek(landing);
        let mut values = live.values().to_vec();
        values.sort_unstable();
        for value in values {
            let original = self.target.value(value);
            let binding = bindings.get(&original).copied();
            let first = match binding {
                Some(operand) => resolve(operand, original.ty(), &steps),
                None if original.is_instruction() && original.has_metadata(SCRATCH) => {
                    builder.insert_in_entry(original.clone_instruction())
                }
                // An exit has moved it up, from after the landing point.
                None if self.ssa.kind(value) == Kind::StaticAlloca
                    && mapped.find(original) >= Some(plan.landing.value) =>
                {
                    builder.insert_in_entry(original.clone_instruction())
                }
                None if !self.ssa.matters(value) => original.ty().zero(),
                None => return Err(MissingValue::new(original)),
            };
            let is_unborn = matches!(binding, Some(alacarte_core::Operand::Source(slot)) if state.passing(slot) == Some(Passing::Unborn));
            if !is_unborn {
                self.adopted.insert(value);
            }
            self.define(value, first);
        }
        Ok(())
    }

    fn prepare_frame(&mut self, buffer: ir::Value) {
        let builder = self.builder;
        if self.request.state.is_variadic {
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
        builder.call(builder.types.void(), unwind, &[exception]);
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
                self.ssa.kind(slot) != Kind::StaticAlloca || self.adopted.contains(&slot)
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
