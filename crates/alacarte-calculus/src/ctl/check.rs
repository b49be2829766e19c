//! The model checker: the set of points at which a formula holds under a substitution.
//!
//! The substitution may be partial. An atom with an unbound meta-variable is then taken to hold
//! everywhere or nowhere, which gives a bound on the answer, because every operator but negation is
//! monotone. The search prunes with upper bounds. Under a full substitution both bounds are exact.

use super::formula::Quantifier;
use super::{Atom, Bindings, Formula, InstrPattern};
use crate::analysis::{Direction, Facts, PointSet};
use crate::language::{Expr, Instr, Point, Var};

pub(super) struct Checker<'a> {
    pub facts: &'a Facts,
    pub bindings: &'a Bindings<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bound {
    Upper,
    Lower,
}

impl Checker<'_> {
    /// The points at which `formula` holds under some extension of the bindings, and maybe more.
    pub fn possible(&self, formula: &Formula) -> PointSet {
        self.points(formula, Bound::Upper)
    }

    /// The part of [`Self::possible`] that lies in `among`.
    pub fn possible_among(&self, formula: &Formula, among: PointSet) -> PointSet {
        match formula {
            _ if among.is_empty() => among,
            Formula::And(parts) => parts
                .iter()
                .fold(among, |among, part| self.possible_among(part, among)),
            Formula::Atom(Atom::Stmt(pattern)) => self
                .facts
                .set(among.iter().filter(|&point| self.may_match(pattern, point))),
            _ => among.and(&self.possible(formula)),
        }
    }

    fn points(&self, formula: &Formula, bound: Bound) -> PointSet {
        match formula {
            Formula::Atom(atom) => {
                let exact = self.atom(atom);
                exact.unwrap_or_else(|| self.everywhere_if(bound == Bound::Upper))
            }
            Formula::Not(inner) => {
                let opposite = match bound {
                    Bound::Upper => Bound::Lower,
                    Bound::Lower => Bound::Upper,
                };
                self.points(inner, opposite).complement()
            }
            Formula::And(parts) => parts.iter().fold(self.everywhere_if(true), |set, part| {
                if set.is_empty() {
                    return set;
                }
                set.and(&self.points(part, bound))
            }),
            Formula::Or(parts) => parts.iter().fold(self.everywhere_if(false), |set, part| {
                set.or(&self.points(part, bound))
            }),
            Formula::Next(quantifier, direction, inner) => {
                self.next(*quantifier, *direction, &self.points(inner, bound))
            }
            Formula::Until(quantifier, direction, holds, goal) => {
                let (holds, goal) = (self.points(holds, bound), self.points(goal, bound));
                self.until(*quantifier, *direction, &holds, &goal)
            }
            Formula::At(meta, inner) => self.everywhere_if(match self.bindings.point(*meta) {
                Some(point) => self.holds_at(inner, point, bound),
                None => bound == Bound::Upper && !self.possible(inner).is_empty(),
            }),
        }
    }

    /// As `points(..).contains(point)`, without a scan of the program where one look will do.
    fn holds_at(&self, formula: &Formula, point: Point, bound: Bound) -> bool {
        match formula {
            Formula::Atom(Atom::Stmt(pattern)) if bound == Bound::Upper => {
                self.may_match(pattern, point)
            }
            Formula::And(parts) => parts.iter().all(|part| self.holds_at(part, point, bound)),
            Formula::Next(Quantifier::All, direction, inner) => {
                let inner = self.points(inner, bound);
                let next = self.facts.cfg.next(*direction, point);
                next.iter().all(|&next| inner.contains(next))
            }
            _ => self.points(formula, bound).contains(point),
        }
    }

    fn next(&self, quantifier: Quantifier, direction: Direction, inner: &PointSet) -> PointSet {
        let cfg = &self.facts.cfg;
        let adjacent =
            (inner.iter()).flat_map(|p| cfg.next(direction.reverse(), p).iter().copied());
        match quantifier {
            Quantifier::Exists => self.facts.set(adjacent),
            Quantifier::All => {
                let all = |&p: &Point| cfg.next(direction, p).iter().all(|&q| inner.contains(q));
                let candidates = adjacent.chain(cfg.ends(direction).iter());
                self.facts.set(candidates.filter(all))
            }
        }
    }

    /// `A` is not the textbook's least fixpoint, which an infinite path through any loop would
    /// refute. It is `E`, less the points from which a finite path ends or strays before the goal.
    fn until(
        &self,
        quantifier: Quantifier,
        direction: Direction,
        holds: &PointSet,
        goal: &PointSet,
    ) -> PointSet {
        let (cfg, back) = (&self.facts.cfg, direction.reverse());
        let on_some_path = cfg.flood(back, goal.clone(), |_, to| holds.contains(to));
        if quantifier == Quantifier::Exists {
            return on_some_path;
        }
        let waiting = on_some_path.clone().without(goal);
        let ends = cfg.ends(direction);
        let fails = |&point: &Point| {
            let mut next = cfg.next(direction, point).iter();
            ends.contains(point) || next.any(|&next| !on_some_path.contains(next))
        };
        let failing = self.facts.set(waiting.iter().filter(fails));
        on_some_path.without(&cfg.flood(back, failing, |_, to| waiting.contains(to)))
    }

    /// `None` while the atom has an unbound meta-variable.
    fn atom(&self, atom: &Atom) -> Option<PointSet> {
        let (facts, bindings) = (self.facts, self.bindings);
        Some(match atom {
            Atom::Def(x) => {
                let var = bindings.var(*x)?;
                let declared = facts.set(facts.is_input(var).then_some(1));
                facts.assignments(var).or(&declared)
            }
            Atom::Assigns(x) => facts.assignments(bindings.var(*x)?),
            Atom::Use(x) => self.uses(bindings.var(*x)?),
            Atom::Defined(x) => facts.defined(bindings.var(*x)?).clone(),
            Atom::Point(m) => facts.set([bindings.point(*m)?]),
            Atom::Stmt(pattern) => {
                let instr = pattern.instantiate(bindings)?;
                let sites = self.sites(pattern);
                facts.set(sites.iter().filter(|&point| *facts.at(point) == instr))
            }
            Atom::Trans(e) => {
                let variables = e.instantiate(bindings)?.variables().into_iter();
                variables.fold(self.everywhere_if(true), |set, var| {
                    set.without(&facts.assignments(var))
                })
            }
            Atom::Safe(e) => {
                let expr = e.instantiate(bindings)?;
                let divides_safely = self.everywhere_if(!expr.may_divide_by_zero());
                let variables = expr.variables().into_iter();
                variables.fold(divides_safely, |set, var| set.and(facts.defined(var)))
            }
            Atom::Conlit(e) => self.everywhere_if(matches!(e.instantiate(bindings)?, Expr::Num(_))),
            Atom::Freevar(x, e) => {
                let var = bindings.var(*x)?;
                self.everywhere_if(e.instantiate(bindings)?.variables().contains(&var))
            }
            Atom::Same(first, second) => {
                self.everywhere_if(first.instantiate(bindings)? == second.instantiate(bindings)?)
            }
        })
    }

    /// As in the paper, `in` is no use, unless a jump leads back to it and it checks again.
    fn uses(&self, var: Var) -> PointSet {
        let runs_once = self.facts.cfg.next(Direction::Backward, 1).is_empty();
        (self.facts.reads(var)).without(&self.facts.set(runs_once.then_some(1)))
    }

    /// The only points at which `pattern` could match.
    pub fn sites(&self, pattern: &InstrPattern) -> PointSet {
        match pattern {
            Instr::Assign(x, _) if let Some(var) = self.bindings.var(*x) => {
                self.facts.assignments(var)
            }
            _ => self.everywhere_if(true),
        }
    }

    fn may_match(&self, pattern: &InstrPattern, point: Point) -> bool {
        let admits = |meta, object| self.bindings.admits(meta, &object);
        pattern.matches(self.facts.at(point), admits)
    }

    pub fn everywhere_if(&self, condition: bool) -> PointSet {
        PointSet::all_or_none(self.facts.size(), condition)
    }
}
