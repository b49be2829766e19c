//! All versions of a function in one body, in which any point can fire any number of times.
//!
//! One continuation for each point would be quadratic. Here each version is copied once, with its
//! values in its own area of one frame. A transition wipes the target's area, runs the compiled
//! plan, which fills it from the source's area, and jumps to the landing point. So only what the
//! plan names crosses over, and the stack never grows.

mod body;
pub mod frame;
mod transfer;

use alacarte_core::{Kind, Plan, Strategy, Value};
use rustc_hash::FxHashMap;

pub use body::Probe;
pub use transfer::{Chunk, Transfer};

use crate::tree::Tree;
use crate::view::View;

pub struct Weave {
    tree: Tree,
    strategy: Strategy,
    tamper: Option<Tamper>,
    sites: Vec<Site>,
    layout: frame::Layout,
}

/// Spoils a plan, to show that a wrong one gets noticed. It is given the views of all versions.
pub type Tamper = fn(&mut Plan, &[&View]);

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
        tamper: Option<Tamper>,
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
        if root.ssa.unsupported().is_some() || root.ssa.values().any(needs_own_slots) {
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
                    tamper.inspect(|tamper| tamper(&mut plan, &views));
                    let (site, landing) = (
                        site_at(&mut sites, from, point),
                        site_at(&mut sites, to, plan.landing.value),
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
            tamper,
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
