//! A copy of a version with its OSR points and guards put in.

use alacarte_core::{Kind, LiveCursor, Plan, Value};
use rustc_hash::FxHashMap;

use super::path::binds;
use super::points::{Cause, Check, Target};
use super::{Error, OpenPoint, Version, Versions};
use crate::emit::{Continuation, Exit, State, forget_lifetime};
use crate::ir::{self, Builder};
use crate::view::View;

/// Loops up to this size are peeled when a continuation starts inside them.
const PEEL_LIMIT: usize = 600;

/// Erases its function when it is dropped.
pub(super) struct Draft {
    /// The copy before the checks went in. It numbers values as the version does.
    plain: View,
    current: View,
    /// For an instruction with guards before it, where they begin.
    guarded: FxHashMap<Value, ir::Value>,
}

impl Draft {
    /// `resolve` gives the state and the continuation for the resolved check with an index.
    pub fn new<'a>(
        versions: &Versions<'_>,
        version: Version,
        resolve: impl Fn(usize) -> (&'a State, ir::Value),
    ) -> Result<Self, Error> {
        let member = versions.member(version)?;
        let mut checks = Vec::new();
        for (index, check) in member.checks.iter().enumerate() {
            checks.push((versions.instruction_at(check.point())?, index, check));
        }
        let plain = View::read(member.view.function.clone_function());
        let builder = Builder::new(plain.function.module());
        if !checks.is_empty() {
            plain.function.instructions().for_each(forget_lifetime);
        }
        // Each check goes right before its instruction, and so after those that are there already.
        checks.sort_by_key(|&(point, _, check)| (past_slots(&plain, point), check.is_guard()));
        let mut guarded = FxHashMap::default();
        for (point, index, Check { cause, target }) in checks {
            let place = past_slots(&plain, point);
            let mut jump = Exit::open(&plain, place);
            let stay = plain.value(place).block();
            match cause {
                Cause::Test(test, weights) => {
                    let fires = test.emit(builder.before(jump), &plain);
                    Exit::branch(&builder, jump, fires, *weights);
                }
                Cause::Guard(guard) => {
                    // The first jump outlasts the second, which the guard replaces.
                    guarded.entry(place).or_insert(jump);
                    jump = Exit::open(&plain, place);
                    guard.emit(&builder, &plain, point, jump);
                }
            }
            let (state, continuation) = match target {
                Target::Resolved(_) => resolve(index),
                Target::Open(open) => (&open.0.state, find_target(&builder, *open, stay)),
            };
            leave(&builder, &plain, state, continuation);
        }
        Ok(Self {
            current: View::read(plain.function),
            plain,
            guarded,
        })
    }

    pub fn function(&self) -> ir::Value {
        self.plain.function
    }

    /// The values that only the checks need where `plan` lands, and that it therefore leaves out.
    pub fn lacks(&self, plan: &Plan) -> Vec<Value> {
        let mut live = LiveCursor::new(&self.current.ssa);
        live.seek(self.landing(plan));
        let needed = live.values().iter();
        needed
            .filter(|&&value| self.current.ssa.matters(value))
            .filter_map(|&value| self.plain.find(self.current.value(value)))
            .filter(|&value| self.plain.ssa.is_available(value, plan.landing.value))
            .filter(|&value| !binds(plan, value))
            .collect()
    }

    /// Emits the continuation that takes `state` through `plan` into this version.
    pub fn resume(
        &self,
        versions: &Versions<'_>,
        plan: &Plan,
        state: &State,
        name: &str,
    ) -> Result<ir::Value, Error> {
        let mut views = versions.views();
        views.push(&self.plain);
        let mut plan = plan.clone();
        plan.landing.version = self.plain.ssa.version();
        let continuation = Continuation {
            plan: &plan,
            versions: &views,
            state,
            target: &self.current,
            landing: self.landing(&plan),
            peel_limit: PEEL_LIMIT,
            copy_limit: 0,
            reuses_frame: true,
        };
        let emitted = continuation.emit(name);
        emitted.map_err(|missing| Error::Misuse(missing.to_string()))
    }

    /// After the OSR points at the plan's landing point, and before its guards.
    fn landing(&self, plan: &Plan) -> Value {
        let place = past_slots(&self.plain, plan.landing.value);
        let first = self.guarded.get(&place).copied();
        let found = self.current.find(first.unwrap_or(self.plain.value(place)));
        found.expect("checks only add instructions")
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        self.function().erase_global();
    }
}

/// Ends the builder's block with a transition. All stack slots are shared with the continuation.
pub(super) fn leave(builder: &Builder, source: &View, state: &State, continuation: ir::Value) {
    let exit = Exit {
        source,
        state,
        copy_limit: 0,
    };
    exit.leave(builder, continuation);
}

/// Static slots move up to stay in the entry block, so they cannot mark a place.
fn past_slots(view: &View, point: Value) -> Value {
    let mut rest = view.ssa.values().skip(point.as_u32() as usize);
    let found = rest.find(|&value| view.ssa.kind(value) != Kind::StaticAlloca);
    found.expect("a block ends with a terminator")
}

/// Emits the look-up of an open point's target, which goes on to `stay` if there is none.
fn find_target(builder: &Builder, open: OpenPoint, stay: ir::Block) -> ir::Value {
    let (types, first) = (builder.types, builder.block());
    let (ask, leave) = (builder.new_block("osr.ask"), builder.new_block("osr.leave"));
    let cache = types.address(open.0.target.as_ptr() as usize);
    let cached = builder.load(types.pointer(), cache);
    cached.set_atomic(true);
    builder.branch(builder.is_nonzero(cached), leave, ask);
    let built = builder.at_end(ask).call(
        types.pointer(),
        types.address(OpenPoint::resolve as *const () as usize),
        &[types.address(std::ptr::from_ref(open.0) as usize)],
    );
    built.add_attribute("nounwind");
    builder.branch(builder.is_nonzero(built), leave, stay);
    let target = builder.at_end(leave).phi(types.pointer());
    target.add_incoming(cached, first);
    target.add_incoming(built, ask);
    target
}
