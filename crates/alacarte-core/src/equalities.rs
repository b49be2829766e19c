//! Which value may stand in for which.
//!
//! An opt value always may for the base values that it refines. The other way round, a base value
//! may be undef or poison where the opt value is not. Such an *inexact* value stands in only for
//! its own twin, and only if opt never relied on that twin being the better defined.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::function::{Function, Kind, Value};
use crate::history::{Correspondence, Origin};
use crate::mapping::{BySide, Side};

pub(crate) struct Equalities {
    /// For each value, its stand-ins in the other version, twins first.
    stand_ins: BySide<SecondaryMap<Value, SmallVec<[StandIn; 2]>>>,
    constant_phis: BySide<SecondaryMap<Value, Option<Value>>>,
}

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
        let inexact = inexact_values(base, correspondence);
        let relied = inexact.as_ref().map(|_| relied_values(opt, correspondence));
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
                let usable =
                    inexact
                        .as_ref()
                        .zip(relied.as_ref())
                        .is_none_or(|(inexact, relied)| {
                            !inexact[equality.base]
                                || origin == Origin::Twin && !relied[equality.opt]
                        });
                if usable && !opt.is_constant(equality.opt) {
                    stand_ins[Side::Opt][equality.opt].push(StandIn {
                        value: equality.base,
                        origin,
                    });
                }
            }
        }
        Self {
            stand_ins,
            constant_phis: BySide([constant_phis(base), constant_phis(opt)]),
        }
    }

    pub fn stand_ins(&self, side: Side, value: Value) -> &[StandIn] {
        &self.stand_ins[side][value]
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

/// The base values that may be less defined than their equals, or `None` if there are none.
fn inexact_values(base: &Function, facts: &Correspondence) -> Option<SecondaryMap<Value, bool>> {
    if !facts.equalities.iter().any(|equality| equality.refines) {
        return None;
    }
    let mut undefined = SecondaryMap::new();
    for value in base.values() {
        undefined[value] = base.kind(value) == Kind::Undefined || base.effects(value).may_poison;
    }
    spread_to_users(base, &mut undefined);
    let mut inexact = SecondaryMap::new();
    for equality in facts.equalities.iter().filter(|equality| equality.refines) {
        inexact[equality.base] = undefined[equality.base];
    }
    // A forwarded load is as inexact as the value that base had stored.
    loop {
        spread_to_users(base, &mut inexact);
        let stored: FxHashSet<Value> = base
            .values()
            .filter(|&value| base.kind(value) == Kind::Store)
            .map(|store| base.operands(store)[0])
            .filter(|&value| inexact[value])
            .collect();
        let equals = facts
            .equalities
            .iter()
            .filter(|equality| stored.contains(&equality.base));
        let forwarded: FxHashSet<Value> = equals.map(|equality| equality.opt).collect();
        let mut changed = false;
        for equality in facts
            .equalities
            .iter()
            .filter(|e| forwarded.contains(&e.opt))
        {
            if base.kind(equality.base) == Kind::Load && equality.origin == Origin::Replacement {
                changed |= !std::mem::replace(&mut inexact[equality.base], true);
            }
        }
        if !changed {
            return Some(inexact);
        }
    }
}

fn spread_to_users(function: &Function, marked: &mut SecondaryMap<Value, bool>) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        let blocks = function.dominance().reverse_postorder();
        for value in blocks
            .iter()
            .flat_map(|&block| function.instructions(block))
        {
            if !marked[value]
                && function.is_data_flow(value)
                && function
                    .operands(value)
                    .iter()
                    .any(|&operand| marked[operand])
            {
                marked[value] = true;
                changed = true;
            }
        }
    }
}

/// The opt values that took over another value's uses or that could trap, and what they depend on.
fn relied_values(opt: &Function, facts: &Correspondence) -> SecondaryMap<Value, bool> {
    let replacements = facts
        .equalities
        .iter()
        .filter(|e| e.origin == Origin::Replacement);
    let trapping = opt.values().filter(|&value| opt.effects(value).may_trap);
    opt.mark_dependencies(replacements.map(|equality| equality.opt).chain(trapping))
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
