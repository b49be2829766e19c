//! Formulas, their meta-variables, and the paper's derived predicates.

use super::meta::Meta;
use super::pattern::{InstrPattern, Pattern};
use crate::analysis::Direction::{self, Backward, Forward};

#[derive(Clone, Debug)]
pub(crate) enum Formula {
    Atom(Atom),
    Not(Box<Self>),
    /// With no operands, `true`.
    And(Vec<Self>),
    /// With no operands, `false`.
    Or(Vec<Self>),
    Next(Quantifier, Direction, Box<Self>),
    Until(Quantifier, Direction, Box<Self>, Box<Self>),
    /// `m |= φ`, which holds at every point or at none.
    At(Meta, Box<Self>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantifier {
    All,
    Exists,
}

#[derive(Clone, Debug)]
pub(crate) enum Atom {
    Def(Meta),
    Assigns(Meta),
    Use(Meta),
    Defined(Meta),
    Point(Meta),
    Stmt(InstrPattern),
    Trans(Pattern),
    Safe(Pattern),
    Conlit(Pattern),
    Freevar(Meta, Pattern),
    Same(Pattern, Pattern),
}

impl Formula {
    pub const TRUE: Self = Self::And(Vec::new());

    pub fn negated(self) -> Self {
        Self::Not(self.into())
    }

    pub fn at(self, point: Meta) -> Self {
        Self::At(point, self.into())
    }

    /// The paper's `is_live`: defined on every path to here, and used on some path from here.
    pub fn is_live(x: Meta, entry: Meta) -> Self {
        let defined = Self::always_before(Self::TRUE, Atom::Def(x).into(), entry);
        Self::And(vec![defined, Self::used_before(x, Atom::Def(x))])
    }

    /// Liveness as the mappings need it, with no demand for a definition.
    pub fn live(x: Meta) -> Self {
        Self::used_before(x, Atom::Assigns(x))
    }

    pub fn urdef(x: Meta, l: Meta, entry: Meta) -> Self {
        let definition = Self::And(vec![Atom::Point(l).into(), Atom::Def(x).into()]);
        Self::always_before(Self::from(Atom::Def(x)).negated(), definition, entry)
    }

    /// The paper's formula, but for the extra `avoids`, by which a point dominates itself.
    pub fn dominates(n: Meta, m: Meta, entry: Meta) -> Self {
        let avoids = Self::from(Atom::Point(n)).negated();
        let reaches = Self::And(vec![Atom::Point(m).into(), avoids.clone()]);
        let path = Self::Until(Quantifier::Exists, Forward, avoids.into(), reaches.into());
        path.negated().at(entry)
    }

    /// The paper's `<AX <A(holds U goal)`, except at the entry, where `<AX` holds of anything.
    fn always_before(holds: Self, goal: Self, entry: Meta) -> Self {
        let until = Self::Until(Quantifier::All, Backward, holds.into(), goal.into());
        let before = Self::Next(Quantifier::All, Backward, until.into());
        Self::And(vec![before, Self::from(Atom::Point(entry)).negated()])
    }

    fn used_before(x: Meta, kill: Atom) -> Self {
        let (survives, used) = (Self::from(kill).negated(), Self::from(Atom::Use(x)));
        Self::Until(Quantifier::Exists, Forward, survives.into(), used.into())
    }

    /// Calls `visit` on this formula and on every one inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        match self {
            Self::Atom(_) => {}
            Self::Not(inner) | Self::Next(_, _, inner) | Self::At(_, inner) => inner.walk(visit),
            Self::And(parts) | Self::Or(parts) => parts.iter().for_each(|part| part.walk(visit)),
            Self::Until(_, _, holds, goal) => {
                holds.walk(visit);
                goal.walk(visit);
            }
        }
    }

    pub fn mentions(&self, meta: Meta) -> bool {
        let mut found = false;
        self.walk(&mut |part| match part {
            Self::Atom(atom) => found |= atom.mentions(meta),
            Self::At(point, _) => found |= *point == meta,
            _ => {}
        });
        found
    }
}

impl From<Atom> for Formula {
    fn from(atom: Atom) -> Self {
        Self::Atom(atom)
    }
}

impl Atom {
    fn mentions(&self, meta: Meta) -> bool {
        match self {
            Self::Def(x) | Self::Assigns(x) | Self::Use(x) | Self::Defined(x) | Self::Point(x) => {
                *x == meta
            }
            Self::Stmt(instr) => instr.mentions(meta),
            Self::Trans(e) | Self::Safe(e) | Self::Conlit(e) => e.mentions(meta),
            Self::Freevar(x, e) => *x == meta || e.mentions(meta),
            Self::Same(first, second) => first.mentions(meta) || second.mentions(meta),
        }
    }
}
