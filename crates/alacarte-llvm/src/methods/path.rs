//! Composes generated and hand-written plans along the way between two versions.

use alacarte_core::{Blocker, FrameState, Item, Route, Strategy, Value};

use super::reliance;
use crate::model::Lineage;
use crate::{Error, Plan, Version, Versions};

const UNMAPPED: Blocker = Blocker::Unsupported("no hand-written plan starts where this one leads");

pub(crate) struct Path<'a> {
    versions: &'a Versions<'a>,
    from: Version,
    to: Version,
    strategy: Strategy,
    /// None if the two versions have the same code.
    parts: Vec<Part<'a>>,
    wraps: bool,
}

enum Part<'a> {
    Generated(Route<'a>),
    /// Between the root of a lineage and its parent, from this one of the two.
    Manual(&'a Lineage, Version),
}

impl<'a> Path<'a> {
    pub fn new(
        versions: &'a Versions<'a>,
        from: Version,
        to: Version,
        strategy: Strategy,
    ) -> Result<Self, Error> {
        let mut path = Self {
            versions,
            from,
            to,
            strategy,
            parts: Vec::new(),
            wraps: false,
        };
        path.extend(from, to)?;
        Ok(path)
    }

    fn extend(&mut self, from: Version, to: Version) -> Result<(), Error> {
        let (source, target) = (self.versions.data(from)?, self.versions.data(to)?);
        // A lineage comes later than that of its root's parent.
        let root = self.versions.version(source.lineage.max(target.lineage));
        let (lineage, parent) = (
            &self.versions.lineages[&root.index],
            self.versions.data(root)?.parent,
        );
        let Some(parent) = parent.filter(|_| source.lineage != target.lineage) else {
            let route = lineage.tree.route(source.node, target.node, self.strategy);
            self.wraps |= route.as_ref().is_some_and(Route::assumes_wrapping);
            self.parts.extend(route.map(Part::Generated));
            return Ok(());
        };
        let (near, far) = match source.lineage > target.lineage {
            true => (root, parent),
            false => (parent, root),
        };
        self.extend(from, near)?;
        self.parts.push(Part::Manual(lineage, near));
        self.extend(far, to)
    }

    /// Whether the two versions behave alike by construction, and not just by the host's word.
    pub fn is_generated(&self) -> bool {
        (self.parts.iter()).all(|part| matches!(part, Part::Generated(_)))
    }

    /// The plan from `point`, which also binds `wanted` of the target whether or not they are live.
    pub fn plan(&mut self, point: Value, wanted: &[Value]) -> Result<Plan, Blocker> {
        let state = match self.parts.is_empty() {
            true => self.versions.all[&self.from.index].state_in_place(point, wanted)?,
            false => self.compose(point, wanted)?,
        };
        Ok(Plan {
            point: self.versions.point_at(self.from, state.point.value),
            landing: self.versions.point_at(self.to, state.frame.landing.value),
            strategy: self.strategy,
            wraps: self.wraps,
            state,
        })
    }

    /// Like [`Path::plan`], for a frame that must land at `landing` and nowhere else.
    pub fn plan_to(
        &mut self,
        point: Value,
        landing: Value,
        wanted: &[Value],
    ) -> Result<Plan, Blocker> {
        for part in &mut self.parts {
            if let Part::Generated(route) = part {
                route.land_early();
            }
        }
        let (target, early) = (&self.versions.all[&self.to.index], self.plan(point, &[])?);
        let ends = [early.state.frame.landing.value, landing];
        let rest = target.identity().advance(&target.view.ssa, ends, wanted)?;
        let plan = self.plan(point, &rest.inputs())?;
        Ok(Plan {
            landing: self.versions.point_at(self.to, landing),
            state: plan.state.then(&rest).map_err(Blocker::Lost)?,
            ..plan
        })
    }

    fn compose(&mut self, mut point: Value, wanted: &[Value]) -> Result<FrameState, Blocker> {
        let mut states = Vec::new();
        for part in &mut self.parts {
            let state = match part {
                Part::Generated(route) => route.plan(point)?,
                Part::Manual(lineage, from) => {
                    lineage.manual.get(&(*from, point)).ok_or(UNMAPPED)?.clone()
                }
            };
            point = state.frame.landing.value;
            states.push(state);
        }
        let mut wanted = wanted.to_vec();
        for (part, state) in self.parts.iter_mut().zip(&mut states).rev() {
            wanted.retain(|&value| !state.frame.binds(value));
            match (part, wanted.first()) {
                (_, None) => {}
                (Part::Generated(route), _) => *state = route.provide(&wanted)?,
                (Part::Manual(..), Some(&value)) => {
                    return Err(Blocker::Lost(Item {
                        value,
                        ..state.frame.landing
                    }));
                }
            }
            wanted = state.inputs();
        }
        for (parts, states) in self.parts.windows(2).zip(states.windows(2)) {
            if let [Part::Manual(..), Part::Generated(route)] = parts {
                reliance::check(&self.versions.views(), &states[0], route, &states[1])?;
            }
        }
        let first = states.remove(0);
        states
            .iter()
            .try_fold(first, FrameState::then)
            .map_err(Blocker::Lost)
    }
}
