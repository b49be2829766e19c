//! Questions put to the model checker.

use std::ops::ControlFlow;
use std::str::FromStr;

use super::{Bindings, Dialect, Formula, FormulaParser, Metas, Object, Search};
use crate::analysis::Facts;
use crate::language::Program;
use crate::syntax::SyntaxError;

/// A CTL formula to check against programs.
///
/// In a query, `x` is the program's variable of that name and `?x` is a free meta-variable.
///
/// ```
/// use alacarte_calculus::{Program, Query};
///
/// let program: Program = "in a\n x := a + 1\n skip\n out x".parse()?;
/// let answers = "is_live(x)".parse::<Query>()?.answers(&program, 10)?;
/// assert_eq!(answers[0].points, [3, 4]);
/// # Ok::<(), alacarte_calculus::SyntaxError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Query {
    formula: Formula,
    metas: Metas,
}

/// One substitution, and the points at which it satisfies a [`Query`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer {
    /// Each meta-variable's name, without its `?`, and the text of the object bound to it.
    pub substitution: Vec<(String, String)>,
    /// In ascending order, and never empty.
    pub points: Vec<usize>,
}

impl FromStr for Query {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        let mut parser = FormulaParser::new(text, Dialect::Query);
        Ok(Self {
            formula: parser.final_formula()?,
            metas: parser.metas,
        })
    }
}

impl Query {
    /// The first `most` answers. Meta-variables range over the program's points, its variables, or
    /// its expressions and their parts.
    ///
    /// It is an error for the query to name a variable or a point that the program lacks.
    pub fn answers(&self, program: &Program, most: usize) -> Result<Vec<Answer>, SyntaxError> {
        let mut bindings = self.concrete_bindings(program)?;
        let search = Search {
            facts: &Facts::new(program),
            formula: &self.formula,
        };
        let mut answers = Vec::new();
        let _ = search.solve(&mut bindings, &mut |bindings, points| {
            if answers.len() == most {
                return ControlFlow::Break(());
            }
            answers.push(Answer {
                substitution: describe(bindings, program),
                points: points.iter().collect(),
            });
            ControlFlow::Continue(())
        });
        Ok(answers)
    }

    fn concrete_bindings(&self, program: &Program) -> Result<Bindings<'_>, SyntaxError> {
        let size = program.size();
        let mut bindings = Bindings::new(&self.metas, size).map_err(|info| {
            let message = format!("the program has no point {}, only 1 to {size}", info.name);
            info.place.error(message)
        })?;
        for (info, object) in self.metas.iter().zip(&mut bindings.objects) {
            if info.is_concrete && object.is_none() {
                let name = &info.name;
                let var = program.names.find(name).ok_or_else(|| {
                    info.place.error(format!(
                        "the program has no variable `{name}`; a meta-variable is written `?{name}`"
                    ))
                })?;
                *object = Some(var.into());
            }
        }
        Ok(bindings)
    }
}

fn describe(bindings: &Bindings<'_>, program: &Program) -> Vec<(String, String)> {
    let bound = bindings.metas.iter().zip(bindings.objects.iter().flatten());
    bound
        .filter(|(info, _)| !info.is_concrete)
        .map(|(info, object)| match object {
            Object::Point(point) => (info.name.clone(), point.to_string()),
            Object::Expr(expr) => (info.name.clone(), program.names.expr_text(expr)),
        })
        .collect()
}
