//! Makes a function together with all the continuations that it can lead to.
//!
//! A continuation contains the checks of its target, and those may read values that the target
//! itself no longer needs. The plan that leads there must then provide them, which can make its own
//! source keep more, and so on around a cycle of versions. Plans are widened until that settles.

use alacarte_core::Value;
use rustc_hash::{FxHashMap, FxHashSet};

use super::draft::Draft;
use super::path::Path;
use super::plan::infeasible;
use super::points::Target;
use super::{Error, Plan, Version, Versions};
use crate::emit::{State, drop_poison_flags};
use crate::ir::{self, Linkage};

/// How the first function is entered.
#[derive(Clone, Copy)]
pub(super) enum Entry<'a> {
    Call(Version),
    /// Through a plan, with the state of an open point or else with just the plan's inputs.
    Plan(&'a Plan, Option<&'a State>),
}

/// Erases what it has made when it is dropped, unless that was released.
pub(super) struct Emission<'a> {
    versions: &'a Versions<'a>,
    entry: Entry<'a>,
    name: &'a str,
    /// The versions that can be reached.
    reached: Vec<Version>,
    /// That of the entry comes first, if there is one.
    transitions: Vec<Transition>,
    /// The transition of each resolved check, by its version and its index there.
    by_check: FxHashMap<(Version, usize), usize>,
    drafts: FxHashMap<Version, Draft>,
    functions: Vec<ir::Value>,
    /// The version that each of the functions runs.
    runs: FxHashMap<ir::Value, Version>,
}

struct Transition {
    plan: Plan,
    /// What the plan must provide for the checks of its target.
    wanted: Vec<Value>,
    state: State,
    /// Exits call this until the continuation exists.
    placeholder: ir::Value,
}

impl<'a> Emission<'a> {
    pub fn new(versions: &'a Versions<'a>, entry: Entry<'a>, name: &'a str) -> Result<Self, Error> {
        let mut emission = Self {
            versions,
            entry,
            name,
            reached: Vec::new(),
            transitions: Vec::new(),
            by_check: FxHashMap::default(),
            drafts: FxHashMap::default(),
            functions: Vec::new(),
            runs: FxHashMap::default(),
        };
        match entry {
            Entry::Call(version) => emission.reached.push(version),
            Entry::Plan(plan, _) => _ = emission.add_transition(plan)?,
        }
        let mut next = 0;
        while let Some(&version) = emission.reached.get(next) {
            next += 1;
            for (index, check) in versions.member(version)?.checks.iter().enumerate() {
                if let Target::Resolved(plan) = &check.target {
                    let transition = emission.add_transition(plan)?;
                    emission.by_check.insert((version, index), transition);
                }
            }
        }
        emission.make_drafts()?;
        while emission.widen_plans()? {
            emission.make_drafts()?;
        }
        Ok(emission)
    }

    /// Makes the function of the entry.
    pub fn start(&mut self) -> Result<ir::Value, Error> {
        let Entry::Call(version) = self.entry else {
            return self.resume(0);
        };
        let function = self.drafts[&version].function().clone_function();
        self.add_function(function, version);
        Ok(function)
    }

    /// The values that cross, for an entry through a plan.
    pub fn entry_inputs(&self) -> Vec<Value> {
        self.transitions[0].plan.inner.inputs()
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
        self.drafts.clear();
        let wrapping = self.wrapping_versions();
        for &function in &self.functions {
            let version = self.runs.get(&function);
            if version.is_some_and(|version| wrapping.contains(version)) {
                drop_poison_flags(function);
            }
            if !function.is_valid() {
                let text = function.print();
                return Err(Error::Llvm(format!("the emitted IR is invalid:\n{text}")));
            }
        }
        Ok(&self.functions)
    }

    /// Says that the functions have a new owner.
    pub fn release(mut self) {
        self.functions.clear();
    }

    fn add_transition(&mut self, plan: &Plan) -> Result<usize, Error> {
        let source = &self.versions.member(plan.point.version)?.view;
        let module = source.function.module();
        let result = source.function.content_type().result();
        self.transitions.push(Transition {
            plan: plan.clone(),
            wanted: Vec::new(),
            state: State::of(source, &plan.inner.inputs()),
            placeholder: module.add_function("", result.function(&[module.types().pointer()])),
        });
        if !self.reached.contains(&plan.landing.version) {
            self.reached.push(plan.landing.version);
        }
        Ok(self.transitions.len() - 1)
    }

    fn make_drafts(&mut self) -> Result<(), Error> {
        for &version in &self.reached {
            let draft = Draft::new(self.versions, version, |check| {
                let transition = &self.transitions[self.by_check[&(version, check)]];
                (&transition.state, transition.placeholder)
            })?;
            self.drafts.insert(version, draft);
        }
        Ok(())
    }

    /// Returns whether any plan has changed.
    fn widen_plans(&mut self) -> Result<bool, Error> {
        let (versions, mut changed) = (self.versions, false);
        for Transition {
            plan,
            wanted,
            state,
            ..
        } in &mut self.transitions
        {
            let (from, to) = (plan.point.version, plan.landing.version);
            let mut lacking = self.drafts[&to].lacks(&plan.inner);
            lacking.retain(|value| !wanted.contains(value));
            if lacking.is_empty() {
                continue;
            }
            wanted.extend(lacking);
            *plan = Path::new(versions, from, to, plan.strategy)?
                .plan(plan.inner.point.value, wanted)
                .map_err(|blocker| infeasible(&versions.listings(), plan.point, blocker))?;
            *state = State::of(versions.view(from), &plan.inner.inputs());
            changed = true;
        }
        Ok(changed)
    }

    fn awaits(&self, transition: &Transition) -> bool {
        let mut callers = transition.placeholder.users().filter_map(ir::Value::owner);
        callers.any(|caller| self.runs.contains_key(&caller))
    }

    fn resume(&mut self, index: usize) -> Result<ir::Value, Error> {
        let Transition { plan, state, .. } = &self.transitions[index];
        let state = match self.entry {
            Entry::Plan(_, Some(fixed)) if index == 0 => fixed,
            _ => state,
        };
        let (to, name) = (plan.landing.version, format!("{}.osr", self.name));
        let function = self.drafts[&to].resume(self.versions, &plan.inner, state, &name)?;
        self.add_function(function, to);
        Ok(function)
    }

    fn add_function(&mut self, function: ir::Value, version: Version) {
        function.set_linkage(Linkage::LLVMInternalLinkage);
        self.functions.push(function);
        self.runs.insert(function, version);
    }

    /// The versions whose values can reach a plan that takes arithmetic to wrap. The plan of an open
    /// point is not known yet, so it counts as one.
    fn wrapping_versions(&self) -> FxHashSet<Version> {
        let mut wrapping = FxHashSet::default();
        loop {
            let taints = |target: &Target| match target {
                Target::Open(_) => true,
                Target::Resolved(plan) => plan.wraps || wrapping.contains(&plan.landing.version),
            };
            let is_new = |version: &&Version| {
                let mut checks = self.versions.members[version.index as usize].checks.iter();
                !wrapping.contains(*version) && checks.any(|check| taints(&check.target))
            };
            match self.reached.iter().find(is_new) {
                Some(&version) => wrapping.insert(version),
                None => return wrapping,
            };
        }
    }
}

impl Drop for Emission<'_> {
    fn drop(&mut self) {
        self.drafts.clear();
        // They may call each other, so all bodies go before any function does.
        self.functions.iter().for_each(|each| each.delete_body());
        let placeholders = self.transitions.iter().map(|each| each.placeholder);
        let functions = self.functions.iter().copied().chain(placeholders);
        functions.for_each(ir::Value::erase_global);
    }
}
