//! Makes a function together with all the continuations that it can lead to.
//!
//! A continuation contains the checks of its target, and those may read values that the target
//! itself no longer needs. The plan that leads there must then provide them, which can make its own
//! source keep more, and so on around a cycle of versions. Plans are widened until that settles.

use alacarte_core::Value;
use alacarte_emit::exit::drop_poison_flags;
use alacarte_emit::{Area, Layout};
use alacarte_ir::{self as ir, Linkage};
use rustc_hash::{FxHashMap, FxHashSet};

use super::causes::prune;
use super::instrumented::Instrumented;
use crate::methods::Path;
use crate::model::{Check, Target, Way};
use crate::{Error, Exit, Plan, Transition, Version, Versions};

/// How the first function is entered.
#[derive(Clone, Copy)]
pub(super) enum Start<'a> {
    Call(Version),
    /// The same, of base, when there is no other version and this one will not be needed again.
    Last(Version),
    /// Through a plan, with what an exit hands over or else with just the plan's inputs.
    Plan(&'a Plan, Option<&'a Exit>),
    /// From the safepoints of a unit, into base.
    Area(&'a Area),
}

/// Erases what it has made when it is dropped, unless that was released.
pub(super) struct Emission<'a> {
    versions: &'a Versions<'a>,
    start: Start<'a>,
    name: &'a str,
    /// The versions that can be reached.
    reached: Vec<Version>,
    /// That of the entry comes first, if there is one.
    transitions: Vec<Resolved>,
    /// The transition of each resolved check, by its version and its index there.
    by_check: FxHashMap<(Version, usize), usize>,
    copies: FxHashMap<Version, Instrumented>,
    functions: Vec<ir::Value>,
    /// The version that each of the functions runs.
    runs: FxHashMap<ir::Value, Version>,
}

struct Resolved {
    plan: Plan,
    /// What the plan must provide for the checks of its target.
    wanted: Vec<Value>,
    layout: Layout,
    /// Exits call this until the continuation exists.
    placeholder: ir::Value,
}

impl<'a> Emission<'a> {
    pub fn new(versions: &'a Versions<'a>, start: Start<'a>, name: &'a str) -> Result<Self, Error> {
        let mut emission = Self {
            versions,
            start,
            name,
            reached: Vec::new(),
            transitions: Vec::new(),
            by_check: FxHashMap::default(),
            copies: FxHashMap::default(),
            functions: Vec::new(),
            runs: FxHashMap::default(),
        };
        match start {
            Start::Call(version) | Start::Last(version) => emission.reached.push(version),
            Start::Area(_) => emission.reached.push(versions.base()),
            Start::Plan(plan, _) => _ = emission.add_transition(plan)?,
        }
        let mut next = 0;
        while let Some(&version) = emission.reached.get(next) {
            next += 1;
            for (index, check) in versions.data(version)?.checks.iter().enumerate() {
                if let Target::Resolved(plan) = &check.target {
                    let transition = emission.add_transition(plan)?;
                    emission.by_check.insert((version, index), transition);
                }
            }
        }
        emission.instrument()?;
        while emission.widen_plans()? {
            emission.instrument()?;
        }
        Ok(emission)
    }

    /// Makes the function of the entry.
    pub fn start(&mut self) -> Result<ir::Value, Error> {
        let version = match self.start {
            Start::Call(version) | Start::Last(version) => version,
            Start::Plan(..) => return self.resume(0),
            Start::Area(area) => {
                let base = self.versions.base();
                let function = self.copies[&base].resume_any(area, self.name)?;
                self.add_function(function, base);
                return Ok(function);
            }
        };
        let is_resumed = |each: &Resolved| each.plan.landing.version == version;
        let function = match self.transitions.iter().any(is_resumed) {
            true => self.copies[&version].function().clone_function(),
            false => self
                .copies
                .remove(&version)
                .expect("it is reached")
                .into_function(),
        };
        self.add_function(function, version);
        Ok(function)
    }

    /// How the values cross, for an entry through a plan.
    pub fn entry_layout(&self) -> &Layout {
        &self.transitions[0].layout
    }

    pub fn lead_with(&mut self, function: ir::Value) {
        self.functions.insert(0, function);
    }

    /// Adds the continuations, and returns all functions with the entry's first.
    pub fn complete(&mut self) -> Result<&[ir::Value], Error> {
        while let Some(index) = self.transitions.iter().position(|each| self.awaits(each)) {
            let continuation = self.resume(index)?;
            // Inlined, it would only weigh on the code that hardly ever calls it.
            continuation.add_attribute("noinline");
            let placeholder = self.transitions[index].placeholder;
            placeholder.replace_all_uses(continuation);
        }
        self.copies.clear();
        let wrapping = self.wrapping_versions();
        for &function in &self.functions {
            let version = self.runs.get(&function);
            if version.is_some_and(|version| wrapping.contains(version)) {
                drop_poison_flags(function);
            }
            function.locate_calls();
            // Only a continuation has had its values moved about.
            let is_entry = function == self.functions[0]
                && matches!(self.start, Start::Call(_) | Start::Last(_));
            if (cfg!(debug_assertions) || !is_entry) && function.verify().is_err() {
                let text = function.print();
                return Err(Error::Llvm(format!("the emitted IR is invalid:\n{text}")));
            }
        }
        log::debug!("`{}` takes {} functions", self.name, self.functions.len());
        Ok(&self.functions)
    }

    /// Says that the functions have a new owner.
    pub fn release(mut self) {
        self.functions.clear();
    }

    fn add_transition(&mut self, plan: &Plan) -> Result<usize, Error> {
        let source = &self.versions.data(plan.point.version)?.view;
        self.versions.data(plan.landing.version)?;
        let module = source.function.module();
        let result = source.function.content_type().result();
        self.transitions.push(Resolved {
            plan: plan.clone(),
            wanted: Vec::new(),
            layout: Layout::shared(source, &plan.state.inputs()),
            placeholder: module.add_function("", result.function(&[module.types().pointer()])),
        });
        if !self.reached.contains(&plan.landing.version) {
            self.reached.push(plan.landing.version);
        }
        Ok(self.transitions.len() - 1)
    }

    fn instrument(&mut self) -> Result<(), Error> {
        // A continuation can reuse its frame only for another with the same parameters.
        for index in 1..self.transitions.len() {
            let (first, rest) = self.transitions.split_at_mut(index);
            first[0].layout.widen_to(&rest[0].layout);
        }
        if let [first, rest @ ..] = &mut self.transitions[..] {
            let checks =
                (self.reached.iter()).flat_map(|each| &self.versions.all[&each.index].checks);
            for check in checks {
                if let Target::Exit(exit, _) = &check.target {
                    first.layout.widen_to(&exit.0.layout);
                }
            }
            rest.iter_mut()
                .for_each(|each| each.layout.widen_to(&first.layout));
        }
        for &version in &self.reached {
            let copy = match self.start {
                Start::Last(_) => ir::Value::take_body,
                _ => ir::Value::clone_function,
            };
            let copy = Instrumented::new(self.versions, version, copy, |check| {
                let transition = &self.transitions[self.by_check[&(version, check)]];
                (&transition.layout, transition.placeholder)
            })?;
            self.copies.insert(version, copy);
        }
        Ok(())
    }

    /// Returns whether any plan has changed.
    fn widen_plans(&mut self) -> Result<bool, Error> {
        let (versions, mut changed) = (self.versions, false);
        for Resolved {
            plan,
            wanted,
            layout,
            ..
        } in &mut self.transitions
        {
            let (from, to) = (plan.point.version, plan.landing.version);
            let mut lacking = self.copies[&to].lacks(&plan.state);
            lacking.retain(|value| !wanted.contains(value));
            if lacking.is_empty() {
                continue;
            }
            wanted.extend(lacking);
            *plan = Path::new(versions, from, to, plan.strategy)?
                .plan(plan.state.point.value, wanted)
                .map_err(|blocker| versions.infeasible(plan.point, blocker))?;
            *layout = Layout::shared(versions.view(from), &plan.state.inputs());
            changed = true;
        }
        Ok(changed)
    }

    fn awaits(&self, transition: &Resolved) -> bool {
        let mut callers = transition.placeholder.users().filter_map(ir::Value::owner);
        callers.any(|caller| self.runs.contains_key(&caller))
    }

    fn resume(&mut self, index: usize) -> Result<ir::Value, Error> {
        let Resolved { plan, layout, .. } = &self.transitions[index];
        let (from, layout) = match self.start {
            Start::Plan(_, Some(exit)) if index == 0 => (exit.point(), &exit.0.layout),
            _ => (plan.point, layout),
        };
        let transition = Transition {
            from,
            to: plan.landing,
        };
        let (to, name) = (plan.landing.version, format!("{}.osr", self.name));
        let function =
            self.copies[&to].resume(self.versions, transition, &plan.state, layout, &name)?;
        self.add_function(function, to);
        Ok(function)
    }

    fn add_function(&mut self, function: ir::Value, version: Version) {
        function.set_linkage(Linkage::LLVMInternalLinkage);
        prune(function);
        self.functions.push(function);
        self.runs.insert(function, version);
    }

    /// The versions whose values can reach a plan that takes arithmetic to wrap.
    fn wrapping_versions(&self) -> FxHashSet<Version> {
        let mut wrapping = FxHashSet::default();
        loop {
            let taints = |check: &Check| match &check.target {
                Target::Exit(exit, Way::Interpreter(_)) => exit.0.wraps && exit.0.state.is_some(),
                Target::Exit(exit, _) => exit.0.wraps || wrapping.contains(&check.leads_to()),
                Target::Resolved(plan) => plan.wraps || wrapping.contains(&check.leads_to()),
            };
            let all = self.versions.all.iter();
            let mut tainted = all
                .filter(|(_, data)| data.checks.iter().any(taints))
                .map(|(&index, _)| self.versions.version(index));
            match tainted.find(|version| !wrapping.contains(version)) {
                Some(version) => wrapping.insert(version),
                None => return wrapping,
            };
        }
    }
}

impl Drop for Emission<'_> {
    fn drop(&mut self) {
        self.copies.clear();
        // They may call each other, so all bodies go before any function does.
        self.functions.iter().for_each(|each| each.delete_body());
        let placeholders = self.transitions.iter().map(|each| each.placeholder);
        let functions = self.functions.iter().copied().chain(placeholders);
        functions.for_each(ir::Value::erase_global);
    }
}
