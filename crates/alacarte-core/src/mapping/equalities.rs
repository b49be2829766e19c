//! Which value may stand in for which.
//!
//! An opt value always may for the base values that it refines. The other way round depends on
//! [`Exactness`].

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::history::{Correspondence, Origin};
use crate::mapping::exactness::Exactness;
use crate::mapping::{BySide, Side};
use crate::ssa::{Function, Kind, Value};

pub(crate) struct Equalities {
    /// For each value, its stand-ins in the other version, twins first.
    stand_ins: BySide<SecondaryMap<Value, SmallVec<[StandIn; 2]>>>,
    constant_phis: BySide<SecondaryMap<Value, Option<Value>>>,
    /// By value of opt and member of its crowd: the member's index among the stand-ins.
    places: FxHashMap<(Value, Value), usize>,
}

/// So many stand-ins for one value of opt are a *crowd*: too many to go through at each point.
const CROWD: usize = 16;

#[derive(Clone, Copy)]
pub(crate) struct StandIn {
    pub value: Value,
    pub origin: Origin,
}

impl Equalities {
    pub fn new(base: &Function, opt: &Function, correspondence: &Correspondence) -> Self {
        let mut stand_ins = BySide::<SecondaryMap<Value, SmallVec<[StandIn; 2]>>>::default();
        stand_ins[Side::Base].resize(base.values().len());
        stand_ins[Side::Opt].resize(opt.values().len());
        let exactness = Exactness::new(base, opt, correspondence);
        for origin in [Origin::Twin, Origin::Replacement, Origin::Copy] {
            for equality in correspondence
                .equalities
                .iter()
                .filter(|e| e.origin == origin)
            {
                stand_ins[Side::Base][equality.base].push(StandIn {
                    value: equality.opt,
                    origin,
                });
                if exactness.may_stand_in(equality) && !opt.is_constant(equality.opt) {
                    stand_ins[Side::Opt][equality.opt].push(StandIn {
                        value: equality.base,
                        origin,
                    });
                }
            }
        }
        let mut places = FxHashMap::default();
        for (value, crowd) in stand_ins[Side::Opt].iter() {
            if crowd.len() >= CROWD && crowd[1..].iter().all(|s| base.is_instruction(s.value)) {
                for (place, member) in crowd.iter().enumerate() {
                    places.entry((value, member.value)).or_insert(place);
                }
            }
        }
        Self {
            places,
            stand_ins,
            constant_phis: BySide([constant_phis(base), constant_phis(opt)]),
        }
    }

    pub fn stand_ins(&self, side: Side, value: Value) -> &[StandIn] {
        &self.stand_ins[side][value]
    }

    /// The stand-ins for a value of opt, if they are a crowd. All but the first are instructions.
    pub fn crowd(&self, value: Value) -> Option<&[StandIn]> {
        let crowd = self.stand_ins(Side::Opt, value);
        (crowd.len() >= CROWD && self.place(value, crowd[0].value).is_some()).then_some(crowd)
    }

    /// The index of a value of base in the crowd of `value`.
    pub fn place(&self, value: Value, member: Value) -> Option<usize> {
        self.places.get(&(value, member)).copied()
    }

    /// The values of opt whose crowds have this value of base.
    pub fn crowds_with(&self, member: Value) -> impl Iterator<Item = Value> {
        let values = match self.places.is_empty() {
            true => &[],
            false => self.stand_ins(Side::Base, member),
        };
        let values = values.iter().map(|stand_in| stand_in.value);
        values.filter(move |&value| self.place(value, member).is_some())
    }

    /// The one value that a constant φ merges. It is available wherever the φ is.
    pub fn merged(&self, side: Side, phi: Value) -> Option<Value> {
        self.constant_phis[side][phi]
    }

    /// `value` with constant φs looked through.
    pub fn root(&self, side: Side, mut value: Value) -> Value {
        while let Some(merged) = self.merged(side, value) {
            value = merged;
        }
        value
    }
}

fn constant_phis(function: &Function) -> SecondaryMap<Value, Option<Value>> {
    /// Bounds the search per φ, to keep the whole analysis linear.
    const MOST_PHIS: usize = 32;
    let mut merged = SecondaryMap::new();
    let mut web = Vec::new();
    let blocks = function.dominance().reverse_postorder();
    for phi in blocks.iter().flat_map(|&block| function.phis(block)) {
        let home = function.block(phi);
        let is_outside = |value: Value| {
            function.is_available(value, function.start(home))
                && (function.block(value) != home || !function.is_instruction(value))
        };
        web.clear();
        web.push(phi);
        let mut leaf = None;
        let mut next = 0;
        merged[phi] = 'search: loop {
            let Some(&member) = web.get(next) else {
                break leaf;
            };
            next += 1;
            for (block, mut value) in function.incoming(member) {
                if !function.dominance().is_reachable(block) {
                    continue;
                }
                while let Some(inner) = merged[value] {
                    value = inner;
                }
                if is_outside(value) {
                    if *leaf.get_or_insert(value) != value {
                        break 'search None;
                    }
                } else if function.kind(value) != Kind::Phi || web.len() == MOST_PHIS {
                    break 'search None;
                } else if !web.contains(&value) {
                    web.push(value);
                }
            }
        };
    }
    merged
}
