//! The equalities that the checker starts from: those of the correspondence, and φs that copy.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::symbol::Symbol;
use crate::history::Correspondence;
use crate::mapping::{BySide, Side};
use crate::ssa::{Function, Value};

pub(super) struct Axioms<'a> {
    functions: BySide<&'a Function>,
    /// The values of the other version that each value equals, its twin first.
    equals: BySide<SecondaryMap<Value, SmallVec<[Value; 2]>>>,
    /// For each φ that always holds one other value: that value.
    originals: BySide<SecondaryMap<Value, Option<Value>>>,
    copies: FxHashMap<Symbol, Vec<Value>>,
}

impl<'a> Axioms<'a> {
    pub fn new(functions: BySide<&'a Function>, correspondence: &Correspondence) -> Self {
        let mut equalities = correspondence.equalities.clone();
        equalities.sort_by_key(|equality| equality.origin);
        let mut equals = BySide::<SecondaryMap<Value, SmallVec<[Value; 2]>>>::default();
        for equality in equalities {
            equals[Side::Base][equality.base].push(equality.opt);
            equals[Side::Opt][equality.opt].push(equality.base);
        }
        let originals = BySide(functions.0.map(originals));
        let mut copies = FxHashMap::<Symbol, Vec<Value>>::default();
        for side in Side::BOTH {
            for (phi, original) in originals[side].iter() {
                if let Some(original) = *original {
                    copies.entry((side, original)).or_default().push(phi);
                }
            }
        }
        Self {
            functions,
            equals,
            originals,
            copies,
        }
    }

    pub fn equals(&self, (side, value): Symbol) -> &[Value] {
        &self.equals[side][value]
    }

    pub fn original(&self, (side, value): Symbol) -> Value {
        self.originals[side][value].unwrap_or(value)
    }

    /// The original of a value, and all the φs that copy it.
    pub fn family(&self, symbol: Symbol) -> impl Iterator<Item = Value> {
        let original = self.original(symbol);
        let copies = self.copies.get(&(symbol.0, original)).into_iter().flatten();
        std::iter::once(original).chain(copies.copied())
    }

    /// Whether two symbols are copies of one value, or are the same constant.
    pub fn are_identical(&self, left: Symbol, right: Symbol) -> bool {
        let [left, right] = [left, right].map(|symbol| (symbol.0, self.original(symbol)));
        let constant = |(side, value): Symbol| {
            let function = self.functions[side];
            function.is_constant(value).then(|| function.shape(value))
        };
        left == right || constant(left).is_some_and(|shape| constant(right) == Some(shape))
    }

    /// Whether two symbols, both of which are available, are equal by at most one equality.
    pub fn are_equal(&self, left: Symbol, right: Symbol) -> bool {
        let is_refined_by = |(side, value): Symbol, other: Symbol| {
            let mut equals = self.equals((side, value)).iter();
            side == Side::Base && equals.any(|&opt| self.are_identical((Side::Opt, opt), other))
        };
        self.are_identical(left, right) || is_refined_by(left, right) || is_refined_by(right, left)
    }
}

/// Optimistic value numbering of the φs alone: a φ copies a value until an edge shows otherwise.
/// Each round starts afresh, since a number left from the last could look like a conflict.
fn originals(function: &Function) -> SecondaryMap<Value, Option<Value>> {
    let dominance = function.dominance();
    let blocks = dominance.reverse_postorder().iter();
    let mut copies: Vec<Value> = blocks.flat_map(|&block| function.phis(block)).collect();
    let mut originals = SecondaryMap::<Value, Option<Value>>::new();
    loop {
        originals.clear();
        for &phi in &copies {
            let rank = dominance.rank(function.block(phi));
            let mut incoming = function.incoming(phi);
            let first = incoming.find(|&(from, _)| dominance.rank(from) < rank);
            originals[phi] = first.map(|(_, value)| originals[value].unwrap_or(value));
        }
        let count = copies.len();
        copies.retain(|&phi| {
            function.incoming(phi).all(|(from, value)| {
                !dominance.is_reachable(from) || originals[value].or(Some(value)) == originals[phi]
            })
        });
        if copies.len() == count {
            return originals;
        }
    }
}
