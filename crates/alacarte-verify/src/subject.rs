//! A function whose points are fired.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use alacarte_core::Value;
use alacarte_emit::{Probe, Site, Weave};
use alacarte_jit::{CompileError, Runtime, address_of};
use alacarte_resident::verify as shared;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Sabotage;
use crate::woven::Woven;

/// A woven function.
pub(crate) struct Subject {
    pub woven: Woven,
    pub shared: &'static shared::Subject,
}

impl Subject {
    /// Compiles and publishes the weave of the next subject. `None` if there can be none.
    pub fn new(
        runtime: &Runtime,
        (control, index): (&'static shared::Control, usize),
        id: usize,
        sabotage: Option<Sabotage>,
    ) -> Result<Option<Self>, CompileError> {
        let arena = runtime.arena;
        let (mut compiler, spoiler) = (runtime.compiler(), sabotage.map(Sabotage::spoiler));
        let choose = |version: usize, _| Some(1 - version);
        let weave = |tree| Weave::new(tree, runtime.setup.strategy, spoiler, choose);
        let Some(woven) = Woven::new(runtime, &mut compiler, id, &[&runtime.setup.passes], weave)
        else {
            return Ok(None);
        };
        let site = |feeders: Vec<u32>| {
            Ok(shared::Site {
                feeders: arena.put_all(feeders)?,
                ..Default::default()
            })
        };
        let sites = find_feeders(&woven.weave).into_iter().map(site);
        let sites = arena.put_all(sites.collect::<Result<Vec<_>, CompileError>>()?)?;
        let shared = arena.put(shared::Subject {
            index: index as u32,
            control,
            armed: arena.put_all(sites.iter().map(|_| AtomicBool::new(false)))?,
            sites,
            calls: AtomicU32::new(0),
        })?;
        let probe = Probe {
            enter: runtime.executable.entries.enter_subject as usize,
            divert: runtime.executable.entries.divert_subject as usize,
            context: address_of(shared),
            armed: Some(address_of(shared.armed)),
        };
        runtime.publish(id, woven.compile_body(runtime, &mut compiler, probe)?);
        Ok(Some(Self { woven, shared }))
    }

    pub fn reached(&self) -> Vec<u32> {
        (0..)
            .zip(self.shared.sites)
            .filter(|(_, site)| site.reached.load(Relaxed))
            .map(|(index, _)| index)
            .collect()
    }
}

/// For each site, the sites that land on the nearest landing points at or before it.
fn find_feeders(weave: &Weave) -> Vec<Vec<u32>> {
    let sites = weave.sites();
    let mut arrivals = FxHashMap::<(usize, Value), u32>::default();
    for (index, site) in (0..).zip(sites) {
        if let Some(landing) = site.landing.map(|landing| sites[landing as usize]) {
            // Of those that land together, the earliest leaves least undone.
            arrivals
                .entry((landing.version, landing.point))
                .or_insert(index);
        }
    }
    let feeders_of = |site: &Site| {
        let ssa = &weave.tree().view(site.version).ssa;
        let (mut feeders, mut seen, mut work) =
            (Vec::new(), FxHashSet::default(), vec![site.point]);
        while let Some(last) = work.pop() {
            let mut before = ssa
                .body(ssa.block(last))
                .rev()
                .skip_while(|&point| point > last);
            match before.find_map(|point| arrivals.get(&(site.version, point))) {
                Some(&feeder) => feeders.push(feeder),
                None => work.extend(
                    ssa.predecessors(ssa.block(last))
                        .iter()
                        .filter(|&&p| seen.insert(p))
                        .map(|&p| ssa.terminator(p)),
                ),
            }
        }
        feeders
    };
    sites.iter().map(feeders_of).collect()
}
