//! Rules, and the places in a program where they apply.

use std::ops::ControlFlow;

use crate::analysis::Facts;
use crate::ctl::{Bindings, Formula, InstrPattern, Meta, Metas, Object, Search};
use crate::language::{Instr, Point, Program};

const BUILTIN: [(&str, &str); 3] = [
    ("cp", include_str!("../../rules/cp.rule")),
    ("dce", include_str!("../../rules/dce.rule")),
    ("hoist", include_str!("../../rules/hoist.rule")),
];

/// A rewrite rule: one line `m: I ==> I'` for each instruction that it changes, then an optional
/// side condition after `if`. Every name in it is a meta-variable.
///
/// ```
/// use alacarte_calculus::{Program, Rule, osr_trans};
///
/// let rule: Rule = "m: y := 2 * x ==> y := x + x".parse()?;
/// let program: Program = "in a\n b := 2 * a\n out b".parse()?;
/// let transformed = osr_trans(&program, &rule).expect("the rule applies");
/// assert_eq!(transformed.program.to_string(), "1: in a\n2: b := a + a\n3: out b\n");
/// # Ok::<(), alacarte_calculus::SyntaxError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Rule {
    /// Never empty.
    pub(crate) clauses: Vec<Clause>,
    /// Holds when every left side is in its place and the side condition is true.
    pub(crate) formula: Formula,
    pub(crate) metas: Metas,
}

/// `point: left ==> right`.
#[derive(Clone, Debug)]
pub(crate) struct Clause {
    pub point: Meta,
    pub left: InstrPattern,
    pub right: InstrPattern,
}

/// One application of a rule: the new instruction at each of some distinct points.
pub(crate) type Rewrite = Vec<(Point, Instr)>;

impl Rule {
    /// One of the rules that ship with the crate: `cp`, `dce` or `hoist`, in any case.
    pub fn builtin(name: &str) -> Option<Self> {
        let text = Self::builtin_text(name)?;
        Some(text.parse().expect("the shipped rules are well formed"))
    }

    /// The rule file from which [`builtin`](Self::builtin) reads that rule.
    pub fn builtin_text(name: &str) -> Option<&'static str> {
        let entry = BUILTIN.iter().find(|own| own.0.eq_ignore_ascii_case(name));
        entry.map(|&(_, text)| text)
    }

    /// Offers `found` each application that changes the program and is anchored at `point`.
    ///
    /// The anchor is the clause whose left side binds the most meta-variables, so that little is
    /// left to search for.
    pub(crate) fn rewrites_at<T>(
        &self,
        facts: &Facts,
        point: Point,
        mut found: impl FnMut(Rewrite) -> ControlFlow<T>,
    ) -> Option<T> {
        let metas = (0..self.metas.len()).map(Meta);
        let binds = |clause: &&Clause| metas.clone().filter(|&m| clause.left.mentions(m)).count();
        let anchor = self.clauses.iter().max_by_key(binds)?;
        let mut bindings = Bindings::new(&self.metas, facts.size()).ok()?;
        let in_place = bindings.bind(anchor.point, Object::Point(point))
            && (anchor.left).matches(facts.at(point), |meta, object| bindings.bind(meta, object));
        if !in_place {
            return None;
        }
        let formula = &self.formula;
        let mut offer = |bindings: &Bindings<'_>, _| match self.instantiate(facts, bindings) {
            Some(rewrite) => found(rewrite),
            None => ControlFlow::Continue(()),
        };
        let search = Search { facts, formula };
        search.solve(&mut bindings, &mut offer).break_value()
    }

    /// The application with the earliest anchor.
    pub(crate) fn first_rewrite(&self, facts: &Facts) -> Option<Rewrite> {
        (1..=facts.size()).find_map(|point| self.rewrites_at(facts, point, ControlFlow::Break))
    }

    /// Every application to the program, up to `most` for each anchor point.
    pub(crate) fn rewrites(&self, facts: &Facts, most: usize) -> Vec<Rewrite> {
        let mut rewrites = Vec::new();
        for point in 1..=facts.size() {
            let enough = rewrites.len().saturating_add(most);
            self.rewrites_at(facts, point, |rewrite| {
                rewrites.push(rewrite);
                if rewrites.len() == enough {
                    return ControlFlow::Break(());
                }
                ControlFlow::Continue(())
            });
        }
        rewrites
    }

    fn instantiate(&self, facts: &Facts, bindings: &Bindings<'_>) -> Option<Rewrite> {
        let mut rewrite = Rewrite::new();
        for clause in &self.clauses {
            let point = bindings.point(clause.point)?;
            if rewrite.iter().any(|other| other.0 == point) {
                return None;
            }
            rewrite.push((point, clause.right.instantiate(bindings)?));
        }
        rewrite.retain(|(point, instr)| facts.at(*point) != instr);
        (!rewrite.is_empty()).then_some(rewrite)
    }
}

impl Program {
    pub(crate) fn rewritten(&self, rewrite: &[(Point, Instr)]) -> Self {
        let mut code = self.code.to_vec();
        for (point, instr) in rewrite {
            code[point - 1] = instr.clone();
        }
        Self::new(code, self.names.clone())
    }
}
