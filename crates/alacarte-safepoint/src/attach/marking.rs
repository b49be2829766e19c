//! Changes one function, or a copy of it.

use alacarte_core::{Blocker, Chain, Kind, Value};
use alacarte_emit::exit::{self, forget_lifetime, past_slots};
use alacarte_emit::{Cargo, SCRATCH};
use alacarte_ir::{self as ir, Builder};
use alacarte_observe::View;
use rustc_hash::{FxHashMap, FxHashSet};

use super::function::Function;
use super::inlining::{self, direct_calls};
use super::places::polls;
use super::sites::Planner;
use super::variables::Variables;
use crate::model::{Audience, Cause, Input, Registry, Site, TENDED};

/// What holds for all functions of a unit.
#[derive(Clone, Copy)]
pub(crate) struct Marking {
    /// Whether frames look at a flag.
    pub polls: bool,
    /// Whether any frame can leave at all.
    pub has_exits: bool,
    /// Whether base and the optimized code behave alike, as they do without assumptions.
    pub is_faithful: bool,
    /// Whether an indirect call may turn out to go to a function of the unit.
    pub has_indirect_callees: bool,
}

/// A function with its markers.
pub(super) struct Marked {
    /// It numbers values as base does.
    pub view: View,
    /// For a point with markers or checks before it, where they begin.
    pub starts: FxHashMap<Value, ir::Value>,
    /// The stack slots for [`Cargo::Arguments`] and [`Cargo::Spills`].
    pub list: Option<ir::Value>,
    pub array: Option<ir::Value>,
    /// The number of the site at which frames arrive from an exit.
    pub arrival: Option<u32>,
    pub refusals: Vec<(Value, Blocker)>,
}

#[derive(Default)]
struct Plan {
    /// Each place, with the number of its site if it can have one.
    sites: Vec<(Value, Cause, Option<u32>)>,
    /// The slots whose lifetimes must go.
    lasting: Vec<Value>,
}

/// How a frame comes into the code that is marked.
#[derive(Clone, Copy)]
pub(super) enum Start {
    Call,
    Exit { point: Value, shares_slots: bool },
}

impl Marking {
    /// Marks the host's own function, and returns the points that cannot have a safepoint.
    pub fn mark_in_place(
        self,
        registry: &mut Registry,
        function: &Function,
        base: usize,
    ) -> Vec<(Value, Blocker)> {
        let view = function.view.of_clone(function.view.function);
        let marked = self.mark(registry, (function, base), view, Start::Call);
        direct_calls(marked.view.function, &function.inlinings);
        marked.refusals
    }

    pub(super) fn mark(
        self,
        registry: &mut Registry,
        (function, base): (&Function, usize),
        view: View,
        start: Start,
    ) -> Marked {
        let builder = Builder::new(registry.module);
        view.function.set_property(TENDED, &base.to_string());
        let mut marked = Marked {
            view,
            starts: FxHashMap::default(),
            list: None,
            array: None,
            arrival: None,
            refusals: Vec::new(),
        };
        let Plan { sites, lasting } = self.plan(registry, (function, base), &mut marked, start);
        for &(point, cause, site) in &sites {
            if cause == Cause::Call {
                builder.before(marked.view.value(point));
                let bundle =
                    site.map(|site| marked.bundle(registry, &builder, site, |value| value));
                let call = self.bundle_call(registry, marked.view.value(point), bundle);
                marked.view.replace(point, call);
            }
        }
        marked.fill_extras(&builder, &registry.bases[base].spills);
        let mut failures = FxHashMap::default();
        for (point, cause, site) in sites {
            match (cause, site) {
                (Cause::Call, _) | (_, None) => {}
                (Cause::Check(number), Some(site)) => _ = failures.insert(number, site),
                (_, Some(site)) => {
                    builder.before(marked.view.value(point));
                    let bundle = marked.bundle(registry, &builder, site, |value| value);
                    let marker = registry.call(&builder, registry.marker, &bundle);
                    let next = marked.view.value(point).next_location();
                    marker.set_location(next.or(marker.location()));
                    marked.starts.entry(point).or_insert(marker);
                }
            }
        }
        for check in &function.checks {
            // The first jump outlasts the second, which the test replaces.
            let first = exit::open(&marked.view, check.point);
            marked.starts.entry(check.point).or_insert(first);
            (check.test)(
                &builder,
                &marked.view,
                exit::open(&marked.view, check.point),
            );
            if let Some(number) = check.number {
                let bundle = marked.bundle(registry, &builder, failures[&number], |value| value);
                registry.call(&builder, registry.exit, &bundle);
            }
            builder.unreachable();
        }
        inlining::tag(&marked.view, &function.inlinings);
        (lasting.into_iter()).for_each(|slot| forget_lifetime(marked.view.value(slot)));
        // What a frame that cannot leave has assumed, nothing could take back.
        if registry.has_trust && !marked.refusals.is_empty() {
            let calls = marked.view.function.instructions();
            calls
                .filter(|call| call.bundle().is_some() && !registry.is_own(*call))
                .for_each(forbid_inlining);
        }
        marked
    }

    fn plan(
        self,
        registry: &mut Registry,
        (function, base): (&Function, usize),
        marked: &mut Marked,
        start: Start,
    ) -> Plan {
        let view = registry.bases[base].view.clone();
        let places = self.places(registry, function);
        if places.is_empty() {
            return Plan::default();
        }
        let (extras, shares_slots) = match start {
            Start::Call => (witnesses(&view), false),
            Start::Exit { shares_slots, .. } => (Vec::new(), shares_slots),
        };
        let builder = Builder::new(registry.module);
        let add_slot = |bytes: u64| {
            let slot = (builder.at_end(marked.view.function.entry_block()))
                .stack_slot(builder.types.bytes(bytes));
            slot.set_alignment(16);
            slot.set_mark(SCRATCH);
            slot
        };
        marked.list = needs_list(&view).then(|| add_slot(32));
        let list = marked.list.map(|_| Input::Cargo(Cargo::Arguments));
        let extras = extras.into_iter().chain(list).collect();
        if registry.audience == Audience::Debugger {
            let mut variables = Variables::new(&view, function.identity(), extras);
            let plan = |(point, cause)| {
                let site = variables.plan(base, point, cause);
                (point, cause, marked.admit(registry, point, cause, site))
            };
            return Plan {
                sites: places.into_iter().map(plan).collect(),
                lasting: Vec::new(),
            };
        }
        let mut planner = Planner::new(&view, function.identity(), extras, shares_slots);
        marked.array = Some(planner.choose_spills(&places))
            .filter(|&size| size > 0)
            .map(add_slot);
        let mut plan = |point: Value, cause: Cause| {
            marked.admit(registry, point, cause, planner.plan(base, point, cause))
        };
        let sites = places
            .into_iter()
            .map(|(point, cause)| (point, cause, plan(point, cause)))
            .collect();
        let arrival = match start {
            Start::Exit { point, .. } if self.polls => plan(point, Cause::Entry),
            _ => None,
        };
        marked.arrival = arrival;
        registry.bases[base].spills = planner.spills;
        Plan {
            sites,
            lasting: planner.lasting.into_iter().collect(),
        }
    }

    fn places(self, registry: &Registry, function: &Function) -> Vec<(Value, Cause)> {
        let (view, ssa) = (&function.view, &function.view.ssa);
        let own = self.polls.then(|| polls(view)).into_iter().flatten();
        // Under a debugger the way in has a test of its own, unless a recursion becomes a loop.
        let has_entry =
            registry.audience == Audience::Host || registry.tail_cycles.is_on_cycle(view.function);
        let mut places: Vec<_> = own
            .filter(|&(_, cause, _)| cause != Cause::Entry || has_entry)
            .map(|(point, cause, _)| (past_slots(view, point), cause))
            .collect();
        let checks = function.checks.iter();
        places.extend(checks.filter_map(|check| Some((check.point, Cause::Check(check.number?)))));
        let asked = function
            .inlinings
            .iter()
            .filter(|each| !registry.stateless.contains(&each.body));
        let asked: FxHashSet<_> = asked.map(|each| each.call).collect();
        let calls = ssa
            .values()
            .filter(|&value| matches!(ssa.kind(value), Kind::Call | Kind::Terminator));
        let calls = calls.filter(|&call| {
            self.has_exits && (self.may_inline(registry, view.value(call)) || asked.contains(&call))
        });
        let is_reachable = |&call: &Value| ssa.dominance().is_reachable(ssa.block(call));
        places.extend(calls.filter(is_reachable).map(|call| (call, Cause::Call)));
        places.sort_unstable();
        places
    }

    /// A callee that is `noinline` counts too: the bundle keeps LLVM from making a loop of a
    /// recursion behind our back.
    fn may_inline(self, registry: &Registry, call: ir::Value) -> bool {
        call.real_callee()
            .is_some_and(|callee| match callee.is_function() {
                true => !callee.is_declaration() && !registry.stateless.contains(&callee),
                false => self.has_indirect_callees,
            })
    }

    /// Without a state, what is inlined at the call has no safepoints. That will not do for a guard.
    fn bundle_call(
        self,
        registry: &Registry,
        call: ir::Value,
        bundle: Option<Vec<ir::Value>>,
    ) -> ir::Value {
        if bundle.is_none() && !self.is_faithful {
            forbid_inlining(call);
        }
        // The bundle may name stack slots, which a `tail` call promises not to look at.
        call.set_tail(false);
        call.with_bundle(&bundle.unwrap_or_else(|| registry.blocked_segment().to_vec()))
    }
}

impl Marked {
    /// Returns the number of the site, or notes why there is none.
    fn admit(
        &mut self,
        registry: &mut Registry,
        point: Value,
        cause: Cause,
        site: Result<Site, Blocker>,
    ) -> Option<u32> {
        let refuse = |blocker| (cause != Cause::Call).then_some((point, blocker));
        let site = site.map_err(|blocker| self.refusals.extend(refuse(blocker)));
        site.ok().map(|site| registry.add(site))
    }

    /// The bundle of a site, for where `builder` is. `here` translates the values of the function.
    pub fn bundle(
        &self,
        registry: &mut Registry,
        builder: &Builder,
        site: u32,
        here: impl Fn(ir::Value) -> ir::Value,
    ) -> Vec<ir::Value> {
        let operand = |input: &Input| match *input {
            Input::Cargo(Cargo::Value(value)) | Input::Slot(value, _) | Input::Witness(value) => {
                self.view.value(value)
            }
            Input::Contents(slot) => {
                let slot = self.view.value(slot);
                builder.load(slot.allocated_type(), slot)
            }
            Input::Cargo(Cargo::Arguments) => self.list.expect("it was made for this"),
            Input::Cargo(Cargo::Spills) => self.array.expect("it was made for this"),
        };
        let operands: Vec<_> = registry.sites[site as usize]
            .inputs
            .iter()
            .map(operand)
            .map(here)
            .collect();
        registry.segment(Chain::single(site, operands.len() as u32), &operands)
    }

    fn fill_extras(&self, builder: &Builder, spills: &[(Value, u64)]) {
        let (view, ssa) = (&self.view, &self.view.ssa);
        let first = past_slots(view, ssa.start(ssa.entry()));
        if let Some(list) = self.list {
            (builder.before(view.value(first))).call_intrinsic(
                "llvm.va_start",
                &[list.ty()],
                &[list],
            );
        }
        for (array, &(value, offset)) in self
            .array
            .into_iter()
            .flat_map(|array| spills.iter().map(move |each| (array, each)))
        {
            let next = match ssa.is_instruction(value) {
                true => Value::from_u32(value.as_u32() + 1)
                    .max(ssa.departure(ssa.start(ssa.block(value)))),
                false => first,
            };
            spill(
                builder.before(view.value(past_slots(view, next))),
                view.value(value),
                array,
                offset,
            );
        }
    }
}

pub(super) fn spill(builder: &Builder, value: ir::Value, array: ir::Value, offset: u64) {
    let store = builder.store(value, builder.offset(array, offset));
    store.set_alignment(store.alignment().min(8));
}

/// Marks a function that gets no safepoints. What it calls must not look as if it were called by
/// the frame around it.
pub(crate) fn block_calls(registry: &Registry, function: &Function, marking: Marking) {
    let (own, is_foreign) = (function.view.function, function.has_foreign_bundles());
    inlining::tag(&function.view, &function.inlinings);
    direct_calls(own, &function.inlinings);
    for call in own
        .instructions()
        .filter(|&call| marking.has_exits && marking.may_inline(registry, call))
    {
        match is_foreign {
            true => forbid_inlining(call),
            false => _ = marking.bundle_call(registry, call, None),
        }
    }
    match is_foreign {
        true => forbid_inlining(own),
        false => own.set_property(TENDED, ""),
    }
}

pub(super) fn forbid_inlining(call_or_function: ir::Value) {
    call_or_function.remove_attribute("alwaysinline");
    call_or_function.add_attribute("noinline");
}

fn witnesses(view: &View) -> Vec<Input> {
    let is_alone = |value: &Value| {
        view.function
            .parameter_has_attribute(value.as_u32(), "noalias")
    };
    view.ssa
        .arguments()
        .filter(is_alone)
        .map(Input::Witness)
        .collect()
}

/// An exit in a loop starts a list too.
fn needs_list(view: &View) -> bool {
    view.function.content_type().is_variadic()
        && (view
            .ssa
            .blocks()
            .any(|block| view.ssa.is_loop_header(block))
            || view
                .function
                .instructions()
                .any(|each| each.calls_intrinsic("va_start")))
}
