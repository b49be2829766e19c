//! Plans the states of one function for a debugger: what base will use, and each variable in scope.

use alacarte_core::{Blocker, FrameState, Identity, Item, Kind, LiveCursor, Value};
use alacarte_emit::{Cargo, Locals};
use alacarte_ir::{self as ir, Builder, DebugLoc, Opcode, Scope};
use alacarte_observe::View;
use rustc_hash::{FxHashMap, FxHashSet};

use super::contents::Contents;
use super::sites::needed;
use crate::model::{Cause, Input, Site};

/// A scope, and the call that an `always_inline` function was inlined at.
type Region = (Scope, Option<DebugLoc>);

pub(super) struct Variables<'a> {
    view: &'a View,
    identity: &'a Identity,
    live: LiveCursor<'a>,
    /// The addresses of the variables.
    declared: FxHashMap<Region, Vec<Value>>,
    /// The slots that will be registers.
    scalars: FxHashSet<Value>,
    /// Of the others.
    locals: Locals,
    contents: FxHashMap<Value, Contents>,
    extras: Vec<Input>,
    is_users: bool,
}

impl<'a> Variables<'a> {
    pub fn new(view: &'a View, identity: &'a Identity, mut extras: Vec<Input>) -> Self {
        let (ssa, mut declared) = (&*view.ssa, FxHashMap::<_, Vec<_>>::default());
        let records = view.function.instructions().flat_map(ir::Value::records);
        for record in records.filter(|record| record.is_declaration()) {
            let address = record.leaves().first().and_then(|&own| view.find(own));
            let region = (record.variable().scope(), record.location().inlined_at());
            (declared.entry(region).or_default())
                .extend(address.filter(|&own| !ssa.is_constant(own)));
        }
        // A function gives back the address of its result, whether or not it has any more use for it.
        let is_result = |own: &Value| view.function.parameter_has_attribute(own.as_u32(), "sret");
        extras.extend((ssa.arguments().find(is_result)).map(|own| Input::Cargo(Cargo::Value(own))));
        let slots = ssa.instructions(ssa.entry());
        let scalars: FxHashSet<_> = slots.filter(|&own| is_scalar(view.value(own))).collect();
        Self {
            view,
            identity,
            live: LiveCursor::new(ssa),
            declared,
            locals: Locals::of_some(view, |slot| !scalars.contains(&slot)),
            scalars,
            contents: FxHashMap::default(),
            extras,
            is_users: is_users(view.function),
        }
    }

    pub fn plan(&mut self, base: usize, point: Value, cause: Cause) -> Result<Site, Blocker> {
        let (view, ssa) = (self.view, &self.view.ssa);
        self.identity.check(ssa, point)?;
        let item = |value| Item {
            version: ssa.version(),
            value,
        };
        let visible = self.visible(point, cause);
        let mut values = needed(ssa, &mut self.live, point, cause);
        values.extend(&visible);
        values.sort_unstable();
        values.dedup();
        let mut inputs = Vec::new();
        for value in values {
            if ssa.kind(value) != Kind::StaticAlloca {
                if ssa.effects(value).intransferable {
                    return Err(Blocker::Intransferable(item(value)));
                }
                inputs.push(Input::Cargo(Cargo::Value(value)));
            } else if !self.locals.is_idle(ssa, value, point) {
                let wanted = match visible.contains(&value) {
                    true => u64::MAX,
                    false => (self.contents.entry(value))
                        .or_insert_with(|| Contents::of(view, value))
                        .needed(ssa, point, cause == Cause::Call),
                };
                inputs.extend(match self.scalars.contains(&value) {
                    true => (wanted != 0).then_some(Input::Contents(value)),
                    false => Some(Input::Slot(value, wanted)),
                });
            }
        }
        inputs.extend(&self.extras);
        Ok(Site {
            base,
            cause,
            state: FrameState::new(item(point), item(point)),
            inputs,
            fresh: Vec::new(),
            is_users: self.is_users,
        })
    }

    /// The addresses of the variables that are in scope at `point`, or at the call that leads there.
    fn visible(&self, point: Value, cause: Cause) -> FxHashSet<Value> {
        let (view, ssa) = (self.view, &self.view.ssa);
        let block = ssa.block(point);
        let located = |own: Value| view.value(own).location();
        let span = |from: Value, to: Value| (from.as_u32()..=to.as_u32()).map(Value::from_u32);
        let here = || span(point, ssa.terminator(block)).find_map(located);
        let before = || {
            let calls = span(ssa.start(block), point).rev().skip(1);
            let calls = calls.filter(|&own| ssa.kind(own) == Kind::Call);
            let ways_in = ssa.predecessors(block).iter();
            (calls.chain(ways_in.map(|&from| ssa.terminator(from)))).find_map(located)
        };
        let location = match cause {
            Cause::Return | Cause::Unwind => before().or_else(here),
            _ => here().or_else(before),
        };
        let frames = std::iter::successors(location, |at| at.inlined_at());
        let regions = frames.flat_map(|at| {
            let scopes = std::iter::successors(Some(at.scope()), |scope| scope.enclosing());
            scopes.map(move |scope| (scope, at.inlined_at()))
        });
        let whole = view.function.subprogram().map(|scope| (scope, None));
        let all = (regions.chain(whole)).filter_map(|region| self.declared.get(&region));
        let exists = |&own: &Value| ssa.is_available(own, point);
        all.flatten().copied().filter(exists).collect()
    }
}

/// Whether `function` has a source that is no system header. Debug information does not say.
pub(super) fn is_users(function: ir::Value) -> bool {
    let is_header = |path: &str| path.starts_with("/usr/") && path.contains("/include/");
    (function.source_line()).is_some_and(|(file, _)| !is_header(&file))
}

/// Whether `slot` holds one value, and is only ever loaded and stored as a whole.
fn is_scalar(slot: ir::Value) -> bool {
    let is_whole = |user: ir::Value| match user.opcode() {
        Some(Opcode::LLVMLoad) => user.ty() == slot.allocated_type(),
        Some(Opcode::LLVMStore) => user.operand(0).ty() == slot.allocated_type(),
        _ => user.calls_intrinsic("lifetime."),
    };
    slot.is_promotable() && !slot.allocated_type().is_aggregate() && slot.users().all(is_whole)
}

/// Makes registers of the scalars of a marked function. None has a value from an earlier lifetime,
/// which would have to be carried round each loop.
pub(crate) fn promote_variables(function: ir::Value) {
    let builder = Builder::new(function.module());
    let slots = function.entry_block().instructions();
    let slots: Vec<_> = slots.filter(|&slot| is_scalar(slot)).collect();
    for &slot in &slots {
        let marks = slot.users().filter(|user| user.callee().is_some());
        for mark in marks.collect::<Vec<_>>() {
            builder
                .before(mark)
                .store(slot.allocated_type().undef(), slot);
        }
    }
    if !slots.is_empty() {
        ir::Value::promote(&slots);
    }
}
