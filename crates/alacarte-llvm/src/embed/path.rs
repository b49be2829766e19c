//! Composes generated and hand-written plans along the way between two versions.

use alacarte_core::{Blocker, Item, Operand, Plan, Route, Strategy, Value, compose};

use super::error::require;
use super::{Error, Version, Versions};

const UNMAPPED: Blocker = Blocker::Unsupported("no hand-written plan starts where this one leads");

pub(super) struct Path<'a> {
    versions: &'a Versions<'a>,
    from: Version,
    to: Version,
    strategy: Strategy,
    legs: Vec<Leg<'a>>,
    wraps: bool,
}

enum Leg<'a> {
    Generated(Route<'a>),
    Manual { from: Version, to: Version },
}

impl<'a> Path<'a> {
    pub fn new(
        versions: &'a Versions<'a>,
        from: Version,
        to: Version,
        strategy: Strategy,
    ) -> Result<Self, Error> {
        require!(from != to, "a transition needs two different versions");
        let mut path = Self {
            versions,
            from,
            to,
            strategy,
            legs: Vec::new(),
            wraps: false,
        };
        path.extend(from, to)?;
        Ok(path)
    }

    fn extend(&mut self, from: Version, to: Version) -> Result<(), Error> {
        let (source, target) = (self.versions.member(from)?, self.versions.member(to)?);
        // A family comes later than that of its anchor.
        let family = &self.versions.families[source.family.max(target.family)];
        let Some(anchor) = family.anchor.filter(|_| source.family != target.family) else {
            let route = family.tree.route(source.rank, target.rank, self.strategy);
            self.wraps |= route.as_ref().is_some_and(Route::assumes_wrapping);
            self.legs.extend(route.map(Leg::Generated));
            return Ok(());
        };
        let (near, far) = if source.family > target.family {
            (family.root, anchor)
        } else {
            (anchor, family.root)
        };
        self.extend(from, near)?;
        self.legs.push(Leg::Manual {
            from: near,
            to: far,
        });
        self.extend(far, to)
    }

    /// The plan from `point`, which also binds `wanted` of the target whether or not they are live.
    pub fn plan(&mut self, mut point: Value, wanted: &[Value]) -> Result<super::Plan, Blocker> {
        let mut plans = Vec::new();
        for leg in &mut self.legs {
            let plan = match leg {
                Leg::Generated(route) => route.plan(point)?,
                Leg::Manual { from, to } => {
                    let found = self.versions.manual.get(&(*from, point, *to));
                    found.ok_or(UNMAPPED)?.clone()
                }
            };
            point = plan.landing.value;
            plans.push(plan);
        }
        let mut wanted = wanted.to_vec();
        for (leg, plan) in self.legs.iter_mut().zip(&mut plans).rev() {
            wanted.retain(|&value| !binds(plan, value));
            match (leg, wanted.first()) {
                (_, None) => {}
                (Leg::Generated(route), _) => *plan = route.provide(&wanted)?,
                (Leg::Manual { .. }, Some(&value)) => {
                    return Err(Blocker::Lost(Item {
                        value,
                        ..plan.landing
                    }));
                }
            }
            wanted = plan.inputs();
        }
        let first = plans.remove(0);
        let inner = plans.iter().try_fold(first, compose)?;
        Ok(super::Plan {
            point: self.versions.point_at(self.from, inner.point.value),
            landing: self.versions.point_at(self.to, inner.landing.value),
            strategy: self.strategy,
            wraps: self.wraps,
            inner,
        })
    }
}

/// Whether `plan` gives `value` of its target what it would really hold.
pub(super) fn binds(plan: &Plan, value: Value) -> bool {
    !matches!(plan.binding(value), None | Some(Operand::Arbitrary))
}
