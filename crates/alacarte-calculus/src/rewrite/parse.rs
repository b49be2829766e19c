//! Reads a rule file.

use std::str::FromStr;

use super::Rule;
use super::rule::Clause;
use crate::ctl::{Dialect, Formula, FormulaParser, InstrPattern, Meta};
use crate::language::Instr;
use crate::syntax::{Grammar, Place, SyntaxError, Token};

impl FromStr for Rule {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        let mut parser = FormulaParser::new(text, Dialect::Rule);
        let mut clauses = Vec::new();
        let mut conjuncts = Vec::new();
        parser.cursor.skip_blank_lines();
        loop {
            let (clause, in_place) = clause(&mut parser, &clauses)?;
            conjuncts.push(in_place.at(clause.point));
            clauses.push(clause);
            if !parser.cursor.token.is("if") {
                parser.cursor.finish_line()?;
            }
            if parser.cursor.eat("if") {
                conjuncts.push(parser.final_formula()?);
            }
            if parser.cursor.token == Token::End {
                break;
            }
        }

        let formula = Formula::And(conjuncts);
        for (index, info) in parser.metas.iter().enumerate() {
            let written = clauses.iter().any(|c| c.right.mentions(Meta(index)));
            if written && !info.is_concrete && !formula.mentions(Meta(index)) {
                return Err(info.place.error(format!(
                    "neither a left side nor the condition says what `{}` is",
                    info.name
                )));
            }
        }
        Ok(Self {
            clauses,
            formula,
            metas: parser.metas,
        })
    }
}

/// Also returns the formula that holds where the left side stands.
fn clause(
    parser: &mut FormulaParser<'_>,
    earlier: &[Clause],
) -> Result<(Clause, Formula), SyntaxError> {
    let place = parser.cursor.place;
    if !parser.cursor.peek().is(":") && !parser.cursor.token.is("?") {
        return Err((parser.cursor).expected("a rewrite, such as `m: x := e ==> skip`"));
    }
    let point = parser.target()?;
    if earlier.iter().any(|clause| clause.point == point) {
        return Err(place.error("this point is rewritten twice; a file holds one rule"));
    }
    parser.cursor.expect(":")?;

    let place = parser.cursor.place;
    let (left, in_place) = parser.instruction_to_match()?;
    refuse_in_and_out(&left, place)?;
    parser.cursor.expect("==>")?;

    let place = parser.cursor.place;
    let right = parser.instruction_to_write()?;
    refuse_in_and_out(&right, place)?;
    Ok((Clause { point, left, right }, in_place))
}

fn refuse_in_and_out(pattern: &InstrPattern, place: Place) -> Result<(), SyntaxError> {
    match pattern {
        Instr::In(_) | Instr::Out(_) => Err(place.error("a rule may not rewrite `in` or `out`")),
        _ => Ok(()),
    }
}
