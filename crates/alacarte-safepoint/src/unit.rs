//! A module on its way through the stages.

use std::rc::Rc;

use alacarte_ir::backend::{Hook, Switches};
use alacarte_ir::{self as ir, Linkage, Machine, ModuleRef, Obstacle};
use alacarte_observe::{Listing, Listings, View, name_values, prepare};

use crate::attach::{Anchors, Entry, Function, Marking, block_calls, promote_variables};
use crate::lower::{Callable, Optimized};
use crate::model::{Audience, Base, Error, Level, Refusal, Registry, TailCycles, derived_name};
use crate::tend;

pub struct Unit {
    pub module: ModuleRef,
    /// All that the module defines.
    pub functions: Vec<Function>,
    pub entries: Vec<Entry>,
    /// Whether frames look at a flag. Otherwise only checks are safepoints.
    pub polls: bool,
}

impl Unit {
    /// Makes each function of `module` into base, unless `refusal` has a reason against it.
    pub fn polling(module: ModuleRef, refusal: impl Fn(ir::Value) -> Option<&'static str>) -> Self {
        let read = |function: ir::Value| {
            let refusal = refusal(function);
            if refusal.is_none() {
                prepare(function);
                name_values(function);
            }
            Function::new(View::read(function), refusal)
        };
        Self {
            module,
            functions: module.defined_functions().map(read).collect(),
            entries: Vec::new(),
            polls: true,
        }
    }

    /// Runs the stock pipeline on the module itself.
    pub fn optimize(self, level: Level) -> Result<Optimized, Error> {
        let engine = ir::Engine::for_module(self.module);
        self.optimize_for(Audience::Host, engine.machine(), &level.switches())
    }

    /// The same, with a pipeline that is set up as the caller's compiler would.
    pub fn optimize_for(
        self,
        audience: Audience,
        machine: Option<&Machine>,
        switches: &Switches,
    ) -> Result<Optimized, Error> {
        let checks = || self.functions.iter().flat_map(|function| &function.checks);
        let may_be_called = |function: &Function| function.view.function.is_address_taken();
        let marking = Marking {
            polls: self.polls,
            has_exits: self.polls || checks().next().is_some(),
            is_faithful: checks().next().is_none() && (self.entries.is_empty() || !self.polls),
            has_indirect_callees: self.functions.iter().any(may_be_called),
        };
        let has_trust = checks().any(|check| check.number.is_none());
        let mut registry = Registry::new(self.module, audience, has_trust);
        match audience {
            Audience::Debugger => registry.tail_cycles = TailCycles::of(self.module),
            Audience::Host => {
                let refused = self.functions.iter().filter(|each| each.refusal.is_some());
                registry.stateless = refused.map(|each| each.view.function).collect();
            }
        }
        let (bases, callables) = self.copy_bases(&mut registry)?;
        let anchors = Anchors::new(&registry, &self.functions, marking.is_faithful);
        let mut marked = Vec::new();
        for entry in &self.entries {
            let base = bases[entry.function].expect("an entry has been admitted");
            marked.push(entry.emit(
                &mut registry,
                marking,
                &self.functions[entry.function],
                base,
            )?);
        }
        marked
            .iter()
            .copied()
            .filter(|_| !marking.is_faithful)
            .for_each(Anchors::add_entry);
        let (mut refusals, mut outsiders) = (Vec::new(), Vec::new());
        for (function, base) in self.functions.iter().zip(bases) {
            let Some(base) = base else {
                outsiders.extend(
                    function
                        .refusal
                        .map(|reason| (function.view.function.name(), reason)),
                );
                block_calls(&registry, function, marking);
                continue;
            };
            let refused = marking.mark_in_place(&mut registry, function, base);
            let Base { name, view, .. } = &registry.bases[base];
            let listings = Listings(vec![Listing::new(view, name)]);
            refusals.extend(refused.into_iter().map(|(point, blocker)| Refusal {
                function: name.clone(),
                point: view.number(point),
                blocker,
                reason: listings.reason(blocker),
            }));
            marked.push(function.view.function);
        }
        if audience == Audience::Debugger {
            for (index, function) in self.functions.iter().enumerate() {
                tend::leave_trace(&mut registry, function.view.function, index);
            }
            marked.iter().copied().for_each(promote_variables);
        }
        drop(self.functions);
        marked
            .into_iter()
            .for_each(|function| tend::begin(&mut registry, function));
        debug_assert_eq!(self.module.verify(), Ok(()));
        self.module.run_passes("globaldce", None)?;
        let mut listener =
            |hook: Hook, function| marking.has_exits && tend::listen(&mut registry, hook, function);
        // The pipeline would first simplify each callee, however soon that is gone.
        let must_be_inlined = |function: ir::Value| function.has_attribute("alwaysinline");
        if audience == Audience::Host && self.module.defined_functions().any(must_be_inlined) {
            self.module.run_passes("always-inline", None)?;
            for function in self.module.defined_functions() {
                listener(Hook::Simplifying, function);
            }
        }
        let switches = Switches {
            keep_interfaces: audience == Audience::Debugger,
            ..*switches
        };
        (self.module).optimize(machine, &switches, Some(&mut listener));
        let mut optimized = Optimized::collect(registry, anchors, callables)?;
        log::debug!("{} safepoints are left", optimized.safepoints.len());
        (optimized.refusals, optimized.outsiders) = (refusals, outsiders);
        Ok(optimized)
    }

    /// Returns, by function, the index of its base.
    fn copy_bases(
        &self,
        registry: &mut Registry,
    ) -> Result<(Vec<Option<usize>>, Vec<Callable>), Error> {
        let (mut bases, mut callables) = (Vec::new(), Vec::new());
        let foreign = |Obstacle(name)| Error::ForeignLabel(name);
        for (index, Function { view, refusal, .. }) in self.functions.iter().enumerate() {
            bases.push(refusal.is_none().then_some(registry.bases.len()));
            if refusal.is_some() {
                continue;
            }
            let (function, name) = (view.function, view.function.name());
            let proxy = registry.private.import(function).map_err(foreign)?.value();
            let copy = match registry.audience {
                Audience::Host => function.clone_function(),
                Audience::Debugger => function.clone_unoptimized(),
            };
            let body = registry.private.admit(copy).map_err(foreign)?;
            body.set_linkage(Linkage::LLVMInternalLinkage);
            body.set_name(derived_name(&name, "base"));
            let may_be_specialized = function.is_local() && function.has_attribute("memory");
            callables.push(Callable {
                proxy,
                body,
                may_be_specialized,
                is_elsewhere: function.linkage() == Linkage::LLVMAvailableExternallyLinkage
                    && name.starts_with("_Z"),
            });
            registry.bases.push(Base {
                name,
                view: Rc::new(view.of_moved_clone(body)),
                function: Some(index),
                spills: Vec::new(),
                borrows: false,
            });
        }
        Ok((bases, callables))
    }
}
