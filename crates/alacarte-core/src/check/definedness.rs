//! Finds the base values that must not stand in for their opt value, since a replacement has a
//! direction.
//!
//! A base value is *inexact* if it follows from undef or poison that a pass replaced with something
//! better. Opt may not be given one where it also took over the uses of a value that is surely
//! exact, nor where that could make it trap.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::history::{Correspondence, Origin, Refinement};
use crate::mapping::BySide;
use crate::ssa::{Function, Kind, Value};

pub(super) struct Definedness {
    inexact: FxHashSet<Value>,
    /// Of opt.
    demanding: FxHashSet<Value>,
}

impl Definedness {
    pub fn new(BySide([base, opt]): BySide<&Function>, correspondence: &Correspondence) -> Self {
        let mut users = FxHashMap::<Value, Vec<Value>>::default();
        for user in base.reachable_instructions() {
            for &operand in flows_into(base, user) {
                users.entry(operand).or_default().push(user);
            }
        }
        let users = |value| users.get(&value).map_or(&[][..], Vec::as_slice);
        let may_be_undefined = |&value: &Value| {
            let effects = base.effects(value);
            base.kind(value) == Kind::Undefined || effects.may_poison || effects.has_poison_flags
        };
        let undefined = closure(base.values().filter(may_be_undefined), users);
        let equalities = || correspondence.equalities.iter();
        let improved = equalities()
            .filter(|equality| equality.refines == Refinement::Any)
            .map(|equality| equality.base);
        let inexact = closure(improved.filter(|value| undefined.contains(value)), users);
        let shadowed: FxHashSet<Value> = equalities()
            .filter(|equality| inexact.contains(&equality.base))
            .map(|equality| equality.opt)
            .collect();
        // A load that was replaced may have read the inexact value itself.
        let certain = equalities()
            .filter(|equality| !inexact.contains(&equality.base))
            .filter(|e| e.origin == Origin::Twin || base.kind(e.base) != Kind::Load)
            .map(|equality| equality.opt);
        let demanding = certain
            .filter(|value| shadowed.contains(value))
            .chain(opt.values().filter(|&value| opt.effects(value).may_trap));
        Self {
            demanding: closure(demanding, |value| flows_into(opt, value)),
            inexact,
        }
    }

    pub fn may_stand_in(&self, base: Value, opt: Value) -> bool {
        !self.inexact.contains(&base) || !self.demanding.contains(&opt)
    }
}

/// The operands whose undef or poison `value` passes on.
fn flows_into(function: &Function, value: Value) -> &[Value] {
    match function.kind(value) {
        Kind::Pure | Kind::Phi => function.operands(value),
        _ => &[],
    }
}

fn closure<'a>(
    seeds: impl Iterator<Item = Value>,
    neighbours: impl Fn(Value) -> &'a [Value],
) -> FxHashSet<Value> {
    let mut found = FxHashSet::default();
    let mut work: Vec<Value> = seeds.collect();
    while let Some(value) = work.pop() {
        if found.insert(value) {
            work.extend(neighbours(value));
        }
    }
    found
}
