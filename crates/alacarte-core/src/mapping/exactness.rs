//! Decides when a base value may stand in for the opt value that refines it.
//!
//! A base value is *inexact* if it may be undef or poison where its opt value is not: think of
//! `phi [x, undef]` folded to `x`, `x + 1 > x` folded to true, or anything computed from those. Handing it to
//! opt is still harmless if opt does with it only what base would have done. It is harmful if opt
//! *relies* on the better value: because that also took over the uses of a base value that may be
//! better defined, or feeds one that did, or feeds an instruction that could trap.
//!
//! A dropped `nsw` is too common to give up on. There the source is made to wrap instead: see
//! [`Correspondence::assumes_wrapping`].

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::history::{Correspondence, Equality, Origin, Refinement};
use crate::ssa::{Function, Kind, Value};

#[derive(Default)]
pub(crate) struct Exactness {
    inexact: SecondaryMap<Value, bool>,
    /// By value of opt.
    relied: SecondaryMap<Value, bool>,
    /// The φs of base that merge undef with another value that opt kept in their place.
    weaker: FxHashSet<Value>,
}

type Members = FxHashMap<Value, SmallVec<[Value; 2]>>;

impl Exactness {
    pub fn new(base: &Function, opt: &Function, correspondence: &Correspondence) -> Self {
        let equalities = &correspondence.equalities;
        let causes = causes(base, equalities);
        if causes.is_empty() {
            return Self::default();
        }
        let inexact = inexact_values(base, equalities, &causes);
        let mut members = Members::default();
        for equality in equalities.iter().filter(|equality| inexact[equality.base]) {
            members.entry(equality.opt).or_default();
        }
        for equality in equalities {
            members
                .entry(equality.opt)
                .and_modify(|members| members.push(equality.base));
        }
        let numbers = number(base, &members, &causes, &inexact);
        let mut weaker = FxHashSet::default();
        let mut relied = Vec::new();
        for (&value, members) in &members {
            let is_covered = |v: &Value| base.kind(*v) == Kind::Undefined || members.contains(v);
            let is_weaker = |&&member: &&Value| {
                base.kind(member) == Kind::Phi
                    && causes.contains(&member)
                    && base.operands(member).iter().all(is_covered)
            };
            weaker.extend(members.iter().filter(is_weaker));
            // A forwarded load holds what another member stored.
            let is_forwarded = |member: Value| base.kind(member) == Kind::Load && inexact[member];
            let mut own = members
                .iter()
                .filter(|m| !is_weaker(m) && !is_forwarded(**m));
            let first = own.next().map(|&member| numbers[member]);
            if own.any(|&member| Some(numbers[member]) != first) {
                relied.push(value);
            }
        }
        relied.extend(opt.values().filter(|&value| opt.effects(value).may_trap));
        Self {
            inexact,
            relied: opt.mark_dependencies(relied, |_, _| true),
            weaker,
        }
    }

    pub fn may_stand_in(&self, equality: &Equality) -> bool {
        !self.inexact[equality.base]
            || !self.relied[equality.opt] && !self.weaker.contains(&equality.base)
    }
}

/// The base values at which inexactness begins.
fn causes(base: &Function, equalities: &[Equality]) -> FxHashSet<Value> {
    let mut causes = FxHashSet::default();
    for kind in [Refinement::Wrapping, Refinement::Any] {
        let mut refined = equalities
            .iter()
            .filter(|equality| equality.refines == kind)
            .peekable();
        if refined.peek().is_none() {
            continue;
        }
        let mut undefined = SecondaryMap::with_capacity(base.values().len());
        for value in base.values() {
            let effects = base.effects(value);
            undefined[value] = base.kind(value) == Kind::Undefined
                || effects.may_poison
                || effects.has_poison_flags && kind == Refinement::Any;
        }
        spread_to_users(base, &mut undefined);
        causes.extend(
            refined
                .map(|equality| equality.base)
                .filter(|&value| undefined[value]),
        );
    }
    causes
}

fn inexact_values(
    base: &Function,
    equalities: &[Equality],
    causes: &FxHashSet<Value>,
) -> SecondaryMap<Value, bool> {
    let mut inexact = SecondaryMap::with_capacity(base.values().len());
    causes.iter().for_each(|&cause| inexact[cause] = true);
    // A forwarded load is as inexact as the value that base had stored.
    loop {
        spread_to_users(base, &mut inexact);
        let stored: FxHashSet<Value> = base
            .values()
            .filter(|&value| base.kind(value) == Kind::Store)
            .map(|store| base.operands(store)[0])
            .filter(|&value| inexact[value])
            .collect();
        let equals = equalities
            .iter()
            .filter(|equality| stored.contains(&equality.base));
        let forwarded: FxHashSet<Value> = equals.map(|equality| equality.opt).collect();
        let mut changed = false;
        for equality in equalities
            .iter()
            .filter(|equality| forwarded.contains(&equality.opt))
        {
            if base.kind(equality.base) == Kind::Load && equality.origin == Origin::Replacement {
                changed |= !std::mem::replace(&mut inexact[equality.base], true);
            }
        }
        if !changed {
            return inexact;
        }
    }
}

fn spread_to_users(function: &Function, marked: &mut SecondaryMap<Value, bool>) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for value in in_order(function) {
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

/// Gives the members of one opt value the same number if they are equally well defined: if they
/// apply the same operation to the same inexact operands, or if one is a plain copy of the other.
fn number(
    base: &Function,
    members: &Members,
    causes: &FxHashSet<Value>,
    inexact: &SecondaryMap<Value, bool>,
) -> SecondaryMap<Value, u32> {
    let mut class = FxHashMap::default();
    for (&opt, members) in members {
        for &member in members {
            class
                .entry(member)
                .and_modify(|known: &mut Value| *known = opt.min(*known))
                .or_insert(opt);
        }
    }
    // Zero stands for all exact values.
    let mut numbers = SecondaryMap::with_capacity(base.values().len());
    let mut known = FxHashMap::default();
    for value in in_order(base).filter(|&value| inexact[value]) {
        let mut operands: SmallVec<[u32; 4]> =
            base.operands(value).iter().map(|&v| numbers[v]).collect();
        operands.retain(|number| *number != 0);
        operands.sort_unstable();
        operands.dedup();
        let own = value.as_u32() + 1;
        numbers[value] = match operands[..] {
            _ if causes.contains(&value) => own,
            // A φ may get its inexactness along a back edge, and a load through memory.
            _ if base.kind(value) != Kind::Pure => own,
            [only]
                if base
                    .operands(value)
                    .iter()
                    .any(|v| class.get(v).is_some_and(|c| class.get(&value) == Some(c))) =>
            {
                only
            }
            _ => *known.entry((base.shape(value), operands)).or_insert(own),
        };
    }
    numbers
}

fn in_order(function: &Function) -> impl Iterator<Item = Value> {
    let blocks = function.dominance().reverse_postorder();
    blocks
        .iter()
        .flat_map(|&block| function.instructions(block))
}
