//! Finds the substitutions under which a formula holds.
//!
//! Meta-variables are bound one at a time. Trying every object of the program for each would make
//! Hoist cubic, so the formula proposes the candidates: where it cannot hold unless `stmt(v := c)`
//! holds somewhere in a region, `c` is read off the instructions of that region. Proposals only
//! save time. The checker alone decides.

use std::ops::ControlFlow;

use indexmap::IndexSet;

use super::check::Checker;
use super::formula::Quantifier;
use super::{Atom, Bindings, Formula, Meta, Object, Sort};
use crate::analysis::{Facts, PointSet};
use crate::language::Expr;

pub(crate) struct Search<'a> {
    pub facts: &'a Facts,
    pub formula: &'a Formula,
}

/// What a formula demands of one unbound meta-variable.
#[derive(Default)]
struct Demands<'a> {
    points: Option<PointSet>,
    objects: Option<IndexSet<Object>>,
    /// Formulas that must hold at the point. They are checked last, when few points may be left.
    there: Vec<&'a Formula>,
}

impl Search<'_> {
    /// Calls `found` with each full extension of `bindings` that satisfies the formula somewhere,
    /// and with the points at which it does. Earlier points are bound first.
    pub fn solve<T>(
        &self,
        bindings: &mut Bindings<'_>,
        found: &mut impl FnMut(&Bindings<'_>, PointSet) -> ControlFlow<T>,
    ) -> ControlFlow<T> {
        let checker = Checker {
            facts: self.facts,
            bindings,
        };
        let Some(unbound) = bindings.objects.iter().position(Option::is_none) else {
            let points = checker.possible(self.formula);
            if points.is_empty() {
                return ControlFlow::Continue(());
            }
            return found(bindings, points);
        };
        for object in self.candidates(&checker, Meta(unbound)) {
            bindings.objects[unbound] = Some(object);
            self.solve(bindings, found)?;
        }
        bindings.objects[unbound] = None;
        ControlFlow::Continue(())
    }

    fn candidates(&self, checker: &Checker<'_>, meta: Meta) -> Vec<Object> {
        let mut demands = Demands::default();
        demands.collect(checker, meta, self.formula, &checker.everywhere_if(true));
        for formula in demands.there {
            let among = demands
                .points
                .unwrap_or_else(|| checker.everywhere_if(true));
            demands.points = Some(checker.possible_among(formula, among));
        }
        let sort = checker.bindings.metas[meta.0].sort;
        match (demands.points, demands.objects) {
            (Some(points), _) => points.iter().map(Object::Point).collect(),
            (None, Some(objects)) => objects.into_iter().collect(),
            // Trying a whole domain is dear, so first see whether anything could succeed.
            (None, None) if checker.possible(self.formula).is_empty() => Vec::new(),
            (None, None) => self.domain(sort),
        }
    }

    fn domain(&self, sort: Sort) -> Vec<Object> {
        let points = 1..=self.facts.size();
        if sort == Sort::Point {
            return points.map(Object::Point).collect();
        }
        let mut objects: IndexSet<_> = self.facts.names.variables().map(Object::from).collect();
        if sort == Sort::Expression {
            for expr in points.filter_map(|point| self.facts.at(point).expr()) {
                expr.walk(&mut |part| objects.extend([Object::Expr(part.clone())]));
            }
        }
        objects.into_iter().collect()
    }
}

impl<'a> Demands<'a> {
    /// Adds what follows for `meta` from the fact that `formula` holds at some point of `region`.
    fn collect(
        &mut self,
        checker: &Checker<'_>,
        meta: Meta,
        formula: &'a Formula,
        region: &PointSet,
    ) {
        let settled = self.objects.is_some() || self.points.as_ref().is_some_and(|p| p.is_empty());
        if settled || !formula.mentions(meta) {
            return;
        }
        let facts = checker.facts;
        match formula {
            Formula::Atom(atom) => self.collect_from_atom(checker, meta, atom, region),
            Formula::And(parts) => {
                for part in parts {
                    self.collect(checker, meta, part, region);
                }
            }
            Formula::At(point, inner) if *point == meta => self.there.push(inner),
            Formula::At(point, inner) => {
                let region = match checker.bindings.point(*point) {
                    Some(point) => facts.set([point]),
                    None => checker.everywhere_if(true),
                };
                self.collect(checker, meta, inner, &region);
            }
            Formula::Next(Quantifier::Exists, direction, inner) => {
                let next = (region.iter()).flat_map(|p| facts.cfg.next(*direction, p));
                self.collect(checker, meta, inner, &facts.set(next.copied()));
            }
            // Every point starts some maximal path, so `A` too needs its goal to hold somewhere.
            Formula::Until(quantifier, direction, holds, goal) => {
                let holds = checker.possible(holds);
                let region = match region.only() {
                    Some(start) if *quantifier == Quantifier::All && is_at_one_point(goal) => {
                        facts.cfg.unavoidable(*direction, start, &holds)
                    }
                    _ => facts
                        .cfg
                        .flood(*direction, region.clone(), |from, _| holds.contains(from)),
                };
                self.collect(checker, meta, goal, &region);
            }
            Formula::Not(_) | Formula::Or(_) | Formula::Next(Quantifier::All, ..) => {}
        }
    }

    fn collect_from_atom(
        &mut self,
        checker: &Checker<'_>,
        meta: Meta,
        atom: &Atom,
        region: &PointSet,
    ) {
        let bindings = checker.bindings;
        match atom {
            Atom::Point(_) => self.restrict(region.clone()),
            Atom::Freevar(x, e) if *x == meta => {
                let variables = |expr: Expr| expr.variables().into_iter().map(Object::from);
                self.objects = e
                    .instantiate(bindings)
                    .map(|expr| variables(expr).collect());
            }
            Atom::Stmt(pattern) => {
                let proposal = |point| {
                    let mut proposed = None;
                    let matches = pattern.matches(checker.facts.at(point), |own, object| {
                        let admitted = bindings.admits(own, &object);
                        if own == meta {
                            proposed = Some(object);
                        }
                        admitted
                    });
                    proposed.filter(|_| matches)
                };
                let sites = checker.sites(pattern).and(region);
                self.objects = Some(sites.iter().filter_map(proposal).collect());
            }
            _ => {}
        }
    }

    fn restrict(&mut self, allowed: PointSet) {
        self.points = Some(match &self.points {
            Some(points) => allowed.and(points),
            None => allowed,
        });
    }
}

/// Whether no substitution lets the formula hold at two points.
fn is_at_one_point(formula: &Formula) -> bool {
    match formula {
        Formula::And(parts) => parts.iter().any(is_at_one_point),
        _ => matches!(formula, Formula::Atom(Atom::Point(_))),
    }
}
