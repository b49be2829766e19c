//! Optimized code that still has its markers.

use std::collections::BTreeMap;

use alacarte_emit::Area;
use alacarte_ir as ir;
use rustc_hash::FxHashMap;

use super::base_code::{self, Callable};
use super::exits::{Callback, Exits, Lowering, Safepoint, Target};
use crate::attach::Anchors;
use crate::model::{Base, Error, Refusal, Registry, Site, TENDED, TRACED, base_of, derived_name};
use crate::tend;

pub struct Optimized {
    /// In the order of the module. The index of each is its number.
    pub safepoints: Vec<Safepoint>,
    pub refusals: Vec<Refusal>,
    /// The functions that have no safepoints, each with the reason.
    pub outsiders: Vec<(String, &'static str)>,
    pub(super) callables: Vec<Callable>,
    pub(super) anchors: Anchors,
    pub(super) registry: Registry,
}

impl Optimized {
    pub(crate) fn collect(
        mut registry: Registry,
        anchors: Anchors,
        callables: Vec<Callable>,
    ) -> Result<Self, Error> {
        let mut safepoints = Vec::new();
        for function in registry
            .module
            .defined_functions()
            .filter(|each| each.property(TENDED).is_some())
        {
            tend::finish(&mut registry, function);
            for marker in function
                .instructions()
                .filter(|&each| registry.is_own(each))
            {
                let state = registry
                    .peek(marker, base_of(function))
                    .zip(registry.read(marker));
                let lost = || Error::Lost(format!("the state of a guard in `{}`", function.name()));
                let ((cause, _), (chain, operands)) = state.ok_or_else(lost)?;
                safepoints.push(Safepoint {
                    marker,
                    cause,
                    chain,
                    operands,
                });
            }
        }
        Ok(Self {
            safepoints,
            refusals: Vec::new(),
            outsiders: Vec::new(),
            callables,
            anchors,
            registry,
        })
    }

    pub fn bases(&self) -> &[Base] {
        &self.registry.bases
    }

    /// The optimized functions, each with the index of its base if it has one.
    pub fn functions(&self) -> impl Iterator<Item = (ir::Value, Option<usize>)> {
        let own = self
            .registry
            .module
            .defined_functions()
            .filter(|&each| each != self.anchors.reader);
        own.map(|function| (function, base_of(function)))
    }

    /// Outermost first.
    pub fn frames<'a>(
        &'a self,
        safepoint: &'a Safepoint,
    ) -> impl DoubleEndedIterator<Item = (&'a Base, &'a Site)> {
        let sites = safepoint
            .chain
            .links
            .iter()
            .map(|link| &self.registry.sites[link.site as usize]);
        sites.map(|site| (&self.registry.bases[site.base], site))
    }

    /// Such as `main:12 > area:3 (loop)`.
    pub fn chain_text(&self, safepoint: &Safepoint) -> String {
        let place = |(base, site): (&Base, &Site)| {
            format!(
                "{}:{}",
                base.name.escape_debug(),
                base.view.number(site.point())
            )
        };
        let places: Vec<_> = self.frames(safepoint).map(place).collect();
        format!("{} ({})", places.join(" > "), safepoint.cause.name())
    }

    /// By safepoint: the place of its marker among the instructions of its function.
    pub fn point_numbers(&self) -> Vec<usize> {
        let numbers = |own: &[Safepoint]| {
            let all = own[0].marker.block().function().instructions().enumerate();
            all.filter(|&(_, each)| self.registry.is_own(each))
                .map(|(number, _)| number)
        };
        self.by_function().flat_map(numbers).collect()
    }

    pub fn by_function(&self) -> impl Iterator<Item = &[Safepoint]> {
        (self.safepoints).chunk_by(|left, right| left.marker.owner() == right.marker.owner())
    }

    /// By number, for those who spoil them on purpose.
    pub fn sites_mut(&mut self) -> (&mut [Site], &[Base], &mut [Safepoint]) {
        (
            &mut self.registry.sites,
            &self.registry.bases,
            &mut self.safepoints,
        )
    }

    /// Leaves the module fit for a code generator. With a lookup, it returns what the host has to
    /// resume, in the order of the indices that the lookup is given: the function's name and index
    /// in the unit, and its area.
    pub fn lower(self, lowering: &Lowering) -> Result<Vec<(String, usize, Area)>, Error> {
        let (registry, module) = (&self.registry, self.registry.module);
        self.functions()
            .for_each(|(function, _)| ir::restore_gotos(function));
        let (targets, entrances) = self.targets(lowering.lookup);
        let exits = Exits {
            registry,
            lowering,
            targets: &targets,
            entrances: &entrances,
        };
        let mut first = 0;
        for own in self.by_function().collect::<Vec<_>>() {
            exits.emit(own, first);
            first += own.len() as u32;
        }
        let (mut hosted, mut own) = (Vec::new(), Vec::new());
        for (index, target) in targets {
            let base = &registry.bases[index];
            match target.index.and(base.function) {
                Some(function) => hosted.push((base.name.clone(), function, target.area)),
                None => own.push((base, target)),
            }
        }
        base_code::emit(registry, &self.callables, own)?;
        tidy(registry, self.anchors);
        module.run_passes("globaldce", None)?;
        Ok(hosted)
    }

    /// By base: where its frames go. Then, by site, the index of its entrance.
    fn targets(&self, lookup: Option<Callback>) -> (BTreeMap<usize, Target>, FxHashMap<u32, u32>) {
        let (registry, mut entrances) = (&self.registry, FxHashMap::default());
        let mut by_base = BTreeMap::<usize, Vec<_>>::new();
        for link in self.safepoints.iter().flat_map(|each| &each.chain.links) {
            entrances.entry(link.site).or_insert_with(|| {
                let site = &registry.sites[link.site as usize];
                let own = by_base.entry(site.base).or_default();
                own.push(site.entrance());
                own.len() as u32 - 1
            });
        }
        let (mut askers, mut indices) = (FxHashMap::default(), 0..);
        let target = |(index, own)| {
            let (base, module): (&Base, _) = (&registry.bases[index], registry.module);
            let (result, lookup) = (
                base.view.function.content_type().result(),
                lookup.filter(|_| base.function.is_some()),
            );
            // How a vector is returned depends on the instructions that a function may use.
            let target =
                ["target-cpu", "target-features"].map(|key| base.view.function.property(key));
            let function = match lookup {
                Some(lookup) => *(askers.entry((result, target)))
                    .or_insert_with(|| base_code::asker(module, base, lookup)),
                None => module.add_function(
                    derived_name(&base.name, "resume"),
                    result.function(&[module.types().pointer()]),
                ),
            };
            let target = Target {
                function,
                index: lookup.and_then(|_| indices.next()),
                area: Area::new(&base.view, own, base.spills.clone(), base.borrows),
            };
            (index, target)
        };
        (by_base.into_iter().map(target).collect(), entrances)
    }
}

/// Takes out of the module what only the optimizer needed.
pub(super) fn tidy(registry: &Registry, anchors: Anchors) {
    anchors.release(registry.module);
    (registry.own_functions().into_iter()).for_each(ir::Value::erase_global);
    let functions = registry.module.defined_functions();
    for function in functions.filter(|each| each.property(TENDED).is_some()) {
        function.remove_property(TENDED);
        function.remove_property(TRACED);
        if !function.has_attribute("optnone") {
            // A slot in a bundle has looked as if it escaped.
            registry.run("tailcallelim", function);
        }
        function.locate_calls();
    }
}
