//! A copy of a version with its OSR points and guards put in.

use std::cell::OnceCell;
use std::fmt::Display;

use alacarte_core::{FrameState, LiveCursor, Value};
use alacarte_emit::exit::{self, Handover, forget_lifetime, past_slots};
use alacarte_emit::{Area, Continuation, Layout, MissingValues, Resumption, Slots, Views};
use alacarte_ir::{self as ir, Builder, Opcode};
use alacarte_observe::View;
use rustc_hash::FxHashMap;

use super::causes::is_raised;
use super::departure::{announce, find_continuation, take_exit};
use crate::model::Scope;
use crate::model::{Cause, Check, Erased, RARELY, Target, Test, Way};
use crate::{Error, Flag, Transition, Version, Versions};

pub(super) struct Instrumented {
    /// The copy before the checks went in. It numbers values as the version does.
    plain: View,
    current: OnceCell<View>,
    /// For an instruction with guards before it, where they begin.
    guarded: FxHashMap<Value, ir::Value>,
    function: Erased,
}

impl Instrumented {
    /// `resolve` gives the layout and the continuation for the resolved check with an index.
    pub fn new<'a>(
        versions: &Versions<'_>,
        version: Version,
        copy: fn(ir::Value) -> ir::Value,
        resolve: impl Fn(usize) -> (&'a Layout, ir::Value),
    ) -> Result<Self, Error> {
        let data = versions.data(version)?;
        let mut checks = Vec::new();
        for (index, check) in data.checks.iter().enumerate() {
            checks.push((versions.instruction_at(check.point)?, index, check));
        }
        let plain = data.view.of_clone(copy(data.view.function));
        let builder = Builder::new(plain.function.module());
        let shares_all = |check: &Check| match &check.target {
            Target::Resolved(_) => true,
            Target::Exit(exit, _) => exit.0.layout.slots == Slots::Shared,
        };
        if data.checks.iter().any(shares_all) {
            plain.function.instructions().for_each(forget_lifetime);
        }
        // Each check goes right before its instruction, and so after those that are there already.
        checks.sort_by_key(|&(point, _, check)| (past_slots(&plain, point), check.is_guard()));
        let mut guarded = FxHashMap::default();
        for (point, index, check) in checks {
            let place = past_slots(&plain, point);
            let mut jump = exit::open(&plain, place);
            let (mut stay, mut weights) = (Some(plain.value(place).block()), None);
            builder.before(jump);
            match (&check.cause, &check.target) {
                // Whether there is a continuation is the only test.
                (
                    Cause::Test(Test::Always, given),
                    Target::Exit(_, Way::Cell(_) | Way::Lookup(_) | Way::Open(_)),
                ) => {
                    let block = jump.block();
                    jump.erase_instruction();
                    builder.at_end(block);
                    weights = Some(*given);
                }
                (Cause::Test(test, weights), _) => {
                    let mut fires = test.emit(&builder, &plain);
                    for flag in flags_of_target(versions, check) {
                        let is_valid = builder.binary(
                            Opcode::LLVMXor,
                            is_raised(&builder, flag),
                            fires.ty().integer(1),
                        );
                        fires = builder.binary(Opcode::LLVMAnd, fires, is_valid);
                    }
                    exit::branch(&builder, jump, fires, *weights);
                }
                (Cause::Poll(flag), _) => {
                    _ = exit::branch(&builder, jump, is_raised(&builder, *flag), RARELY)
                }
                (Cause::Guard(guard), _) => {
                    // The first jump outlasts the second, which the guard replaces.
                    guarded.entry(place).or_insert(jump);
                    (jump, stay) = (exit::open(&plain, place), None);
                    guard.emit(&builder, &plain, point, jump);
                }
            }
            let call = match &check.target {
                Target::Resolved(_) => {
                    let (layout, continuation) = resolve(index);
                    let handover = Handover {
                        layout,
                        view: &plain,
                        given: &|value| plain.value(value),
                    };
                    handover.call(&builder, continuation)
                }
                Target::Exit(exit, way) => {
                    let continuation = find_continuation(&builder, way, stay, weights);
                    take_exit(versions, &builder, &plain, (exit, way), continuation)
                }
            };
            if check.is_guard() {
                call.add_attribute("cold");
            }
        }
        Ok(Self {
            function: Erased(plain.function),
            current: OnceCell::new(),
            plain,
            guarded,
        })
    }

    pub fn function(&self) -> ir::Value {
        self.function.0
    }

    /// Gives up the function, for the caller to erase.
    pub fn into_function(self) -> ir::Value {
        std::mem::ManuallyDrop::new(self.function).0
    }

    /// The values that only the checks need where `state` lands, and that it therefore leaves out.
    pub fn lacks(&self, state: &FrameState) -> Vec<Value> {
        let (current, frame) = (self.current(), &state.frame);
        let mut live = LiveCursor::new(&current.ssa);
        live.seek(self.landing(frame.landing.value));
        let needed = live.values().iter();
        needed
            .filter(|&&value| current.ssa.matters(value))
            .filter_map(|&value| self.plain.find(current.value(value)))
            .filter(|&value| self.plain.ssa.is_available(value, frame.landing.value))
            .filter(|&value| !frame.binds(value))
            .collect()
    }

    /// Emits the continuation that takes the values of `layout` through `state` into this version.
    pub fn resume(
        &self,
        versions: &Versions<'_>,
        transition: Transition,
        state: &FrameState,
        layout: &Layout,
        name: &str,
    ) -> Result<ir::Value, Error> {
        let views = versions.views();
        let continuation = Continuation {
            state,
            views: Views(&views),
            layout,
            copy: &self.plain,
            target: self.current(),
            landing: self.landing(state.frame.landing.value),
            on_arrival: &|arrival| announce(versions, arrival.builder, transition),
        };
        (continuation.emit(name)).map_err(|missing| refuse(&transition.from, missing))
    }

    /// Emits the function that takes a frame from `area` into this version.
    pub fn resume_any(&self, area: &Area, name: &str) -> Result<ir::Value, Error> {
        let resumption = Resumption {
            area,
            copy: &self.plain,
            target: self.current(),
            landing: &|point| self.landing(point),
        };
        (resumption.emit(name)).map_err(|missing| refuse(&"a safepoint", missing))
    }

    fn current(&self) -> &View {
        self.current.get_or_init(|| View::read(self.function()))
    }

    /// After the OSR points at the landing point, and before its guards.
    fn landing(&self, point: Value) -> Value {
        let place = past_slots(&self.plain, point);
        let first = self.guarded.get(&place).copied();
        let found = self
            .current()
            .find(first.unwrap_or(self.plain.value(place)));
        found.expect("checks only add instructions")
    }
}

fn refuse(from: &dyn Display, MissingValues(values): MissingValues) -> Error {
    let values = values
        .iter()
        .map(|value| format!("`{}`", value.print().trim()));
    Error::Misuse(format!(
        "from {from}, the continuation needs a value that does not cross the transition: {}",
        values.collect::<Vec<_>>().join(", ")
    ))
}

/// The flags that invalidate the version that a resolved point leads to.
fn flags_of_target(versions: &Versions<'_>, check: &Check) -> Vec<Flag> {
    let Target::Resolved(plan) = &check.target else {
        return Vec::new();
    };
    let checks = versions.all[&plan.landing.version.index].checks.iter();
    let mut flags: Vec<Flag> = checks
        .filter_map(|each| match each.cause {
            Cause::Poll(flag) => Some(flag),
            _ => None,
        })
        .collect();
    flags.dedup_by_key(|flag| flag.as_raw());
    flags
}
