//! Copies the part of a function that is still to run into a new function.
//!
//! The blocks that a landing point reaches are copied. A value that is used outside its block goes
//! through a stack slot.

use alacarte_core::{Block, Function, Kind, Value};
use alacarte_ir::{self as ir, Builder, DebugLoc, Opcode, Predicate, WIN64};
use alacarte_observe::View;
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::copy::{BlockCopier, empty_copy};
use crate::marks::{EXIT, SCRATCH};
use crate::peeling::Stages;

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

/// Adds a function that can finish an activation of `original`, and leaves `builder` in it.
pub(crate) fn begin(
    builder: &Builder,
    original: ir::Value,
    name: &str,
    parameters: &[ir::Type],
) -> ir::Value {
    let ty = original.content_type().result().function(parameters);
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
    function
}

/// Gives `function` the debug information of `original`, and returns what takes its place.
pub(crate) fn end(function: ir::Value, original: ir::Value, name: &str) -> ir::Value {
    let Some(subprogram) = original.subprogram() else {
        return function;
    };
    // No two functions may share a subprogram, and cloning makes a new one with all its scopes.
    function.set_subprogram(subprogram);
    let own = function.clone_function();
    function.erase_global();
    own.set_name(name);
    own
}

/// Does what `resume` does. The exception may be one that the source's frame has caught, and the code generator takes a
/// `resume` that no pad of its own function leads to for unreachable.
pub fn unwind_on(
    builder: &Builder,
    thrown: ir::Value,
    location: Option<DebugLoc>,
    was_inlined: bool,
) {
    let is_pair = !thrown.ty().parts().is_empty();
    let exception = if is_pair {
        builder.extract(thrown, 0)
    } else {
        thrown
    };
    let unwind = |name: &str, result: ir::Type| {
        let callee = (builder.module).declare(name, result.function(&[builder.types.pointer()]));
        (builder.call(result, callee, &[exception])).set_location(location);
    };
    // A selector that is left over names a handler of a caller that this code was inlined into.
    // The unwinder has the frame that was left down for that, so it must search again.
    if was_inlined && is_pair {
        let (search, go_on) = (builder.new_block(""), builder.new_block(""));
        builder.branch(
            builder.is_nonzero(builder.extract(thrown, 1)),
            search,
            go_on,
        );
        builder.at_end(search);
        unwind("_Unwind_Resume_or_Rethrow", builder.types.int(32));
        builder.jump(go_on);
        builder.at_end(go_on);
    }
    unwind("_Unwind_Resume", builder.types.void());
    builder.unreachable();
}

/// A token from the source's frame would make `llvm.stackrestore` pop this frame too, whose stack
/// pointer was `top` on entry. The stack grows down.
pub fn clamp_restore(builder: &Builder, restore: ir::Value, top: ir::Value) {
    let token = restore.operand(0);
    let is_above = builder.compare(Predicate::LLVMIntUGT, token, top);
    restore.set_operand(0, builder.select(is_above, top, token));
}

pub(crate) struct Copier<'a> {
    builder: &'a Builder,
    target: &'a View,
    ssa: &'a Function,
    stages: Stages,
    copies: FxHashMap<(Block, u32), ir::Block>,
    work: Vec<(Block, u32)>,
    /// Of the copy that is being made.
    stage: u32,
    pub crosses_blocks: SecondaryMap<Value, bool>,
    pub slots: SecondaryMap<Value, Option<ir::Value>>,
    /// The values of the copy that is being made.
    pub local: FxHashMap<Value, ir::Value>,
    /// The stack slots that are in use at a landing point, whose lifetime markers must go.
    pub inherited: FxHashSet<Value>,
    /// The instructions that begin a block of their own, for frames to land in.
    pub landings: FxHashMap<Value, ir::Block>,
    /// Whether the frame may come from code that was inlined into a caller.
    pub was_inlined: bool,
    /// A started list of the variadic arguments.
    pub va_list: Option<ir::Value>,
    /// The stack pointer on entry.
    stack_top: Option<ir::Value>,
    has_alias_scopes: bool,
    pub exits: Vec<ir::Value>,
}

impl<'a> Copier<'a> {
    /// `builder` must be in the entry block of the new function.
    pub fn new(builder: &'a Builder, target: &'a View, stages: Stages) -> Self {
        let ssa = &*target.ssa;
        let mut crosses_blocks = SecondaryMap::with_capacity(ssa.values().len());
        ssa.blocks()
            .flat_map(|block| ssa.live_in(block))
            .for_each(|&value| crosses_blocks[value] = true);
        let restores = |value: Value| {
            ssa.kind(value) == Kind::Call && target.value(value).calls_intrinsic("stackrestore")
        };
        let save = || builder.call_intrinsic("llvm.stacksave", &[builder.types.pointer()], &[]);
        Self {
            builder,
            target,
            ssa,
            stage: stages.depth,
            stages,
            copies: FxHashMap::default(),
            work: Vec::new(),
            crosses_blocks,
            slots: SecondaryMap::new(),
            local: FxHashMap::default(),
            inherited: FxHashSet::default(),
            landings: FxHashMap::default(),
            was_inlined: false,
            va_list: None,
            stack_top: ssa.values().any(restores).then(save),
            has_alias_scopes: builder
                .module
                .function("llvm.experimental.noalias.scope.decl")
                .is_some(),
            exits: Vec::new(),
        }
    }

    /// Copies each block that has become a destination.
    pub fn copy_destinations(&mut self) {
        while let Some((block, stage)) = self.work.pop() {
            self.local.clear();
            self.stage = stage;
            self.enter(block, self.copies[&(block, stage)]);
            self.copy_rest(self.ssa.start(block));
        }
    }

    pub fn copy_rest(&mut self, first: Value) {
        let block = self.ssa.block(first);
        for value in self.ssa.body(block).filter(|&value| value >= first) {
            if let Some(&landing) = self.landings.get(&value) {
                self.builder.jump(landing);
                self.builder.at_end(landing);
                self.local.clear();
            }
            if self.target.value(value).is(Opcode::LLVMResume) {
                let thrown = self.operand(self.ssa.operands(value)[0]);
                let location = self.target.value(value).location();
                unwind_on(self.builder, thrown, location, self.was_inlined);
            } else if self.ssa.kind(value) == Kind::Terminator {
                self.copy_terminator(block);
            } else if let Some(copy) = self.copy_instruction(value) {
                self.define(value, copy);
            }
        }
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
            clamp_restore(builder, copy, top);
        }
        if self.ssa.kind(value) == Kind::StaticAlloca {
            return Some(builder.insert_in_entry(copy));
        }
        if self.ssa.kind(value) == Kind::Call && copy.has_metadata(EXIT) {
            self.exits.push(copy);
        }
        Some(builder.insert(copy, original.name_bytes()))
    }

    pub fn operand(&mut self, value: Value) -> ir::Value {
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
            slot.set_mark(SCRATCH);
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
