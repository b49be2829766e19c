//! Chooses the points at which a weave can leave or enter a version.

use alacarte_core::{FrameState, Kind, Strategy, Value};
use alacarte_observe::{Tree, View};
use rustc_hash::FxHashMap;

use super::frame;

pub struct Weave {
    pub(super) tree: Tree,
    pub(super) strategy: Strategy,
    pub(super) sabotage: Option<Sabotage>,
    pub(super) sites: Vec<Site>,
    pub(super) layout: frame::Layout,
}

/// Spoils a plan, to show that a wrong one gets noticed. It is given the views of all versions.
pub type Sabotage = fn(&mut FrameState, &[&View]);

/// A point at which the body may leave its version, or enter it, or both.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub version: usize,
    pub point: Value,
    /// The site at which a transition from here lands, if there is one.
    pub landing: Option<u32>,
}

impl Weave {
    /// `choose` names, for a point of a version, the version that it should be able to go to.
    /// Returns `None` for a function that cannot be woven.
    pub fn new(
        tree: Tree,
        strategy: Strategy,
        sabotage: Option<Sabotage>,
        mut choose: impl FnMut(usize, Value) -> Option<usize>,
    ) -> Option<Self> {
        let views = tree.views();
        let root = views[0];
        let needs_own_slots = |value: Value| {
            let effects = root.ssa.effects(value);
            effects.intransferable
                || effects.frame_bound
                    && ["localescape", "stackprotector"]
                        .iter()
                        .any(|name| root.value(value).calls_intrinsic(name))
        };
        if root.ssa.unsupported().is_some()
            || root.function.has_collector()
            || root.ssa.values().any(needs_own_slots)
        {
            return None;
        }
        let mut sites = Vec::new();
        let mut indices = FxHashMap::default();
        let mut site_at = |sites: &mut Vec<Site>, version: usize, point: Value| {
            *indices.entry((version, point)).or_insert_with(|| {
                sites.push(Site {
                    version,
                    point,
                    landing: None,
                });
                sites.len() as u32 - 1
            })
        };
        let mut kept = vec![Vec::new(); views.len()];
        for (from, view) in views.iter().enumerate() {
            let mut routes: Vec<_> = (0..views.len()).map(|_| None).collect();
            for point in view
                .ssa
                .points()
                .filter(|&point| view.ssa.kind(point) != Kind::Pad)
            {
                let Some(to) = choose(from, point) else {
                    continue;
                };
                let route = routes[to].get_or_insert_with(|| tree.route(from, to, strategy));
                if let Some(Ok(mut plan)) = route.as_mut().map(|route| route.plan(point)) {
                    sabotage.inspect(|sabotage| sabotage(&mut plan, &views));
                    let (site, landing) = (
                        site_at(&mut sites, from, point),
                        site_at(&mut sites, to, plan.frame.landing.value),
                    );
                    sites[site as usize].landing = Some(landing);
                    kept[from].extend(plan.keep);
                }
            }
        }
        let layout = frame::Layout::new(&tree, kept);
        Some(Self {
            tree,
            strategy,
            sabotage,
            sites,
            layout,
        })
    }

    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    pub fn sites(&self) -> &[Site] {
        &self.sites
    }
}
