//! Reads formulas and patterns, and infers what each meta-variable ranges over from where it stands.

use super::formula::Quantifier;
use super::meta::MetaInfo;
use super::pattern::Pattern;
use super::{Atom, Formula, Hole, InstrPattern, Meta, Metas, Sort};
use crate::analysis::Direction;
use crate::language::Expr;
use crate::syntax::{Cursor, Grammar, Place, SyntaxError, Token};

type Parsed<T> = Result<T, SyntaxError>;

/// The search recurses once for each.
const MAX_METAS: usize = 64;

const PREDICATES: &str = "def, use, stmt, point, trans, is_live, urdef, conlit, freevar, \
                          dominates, live, assigns, defined, safe, isvar and same";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// `x` is a variable of the program and `?x` a meta-variable.
    Query,
    /// Every name is a meta-variable, and a formula about a point must say which one.
    Rule,
}

/// What `e[v]` means where the parser now is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Brackets {
    Match,
    Replace,
    Refused,
}

pub(crate) struct FormulaParser<'a> {
    pub cursor: Cursor<'a>,
    pub metas: Metas,
    dialect: Dialect,
    has_point: bool,
    brackets: Brackets,
    /// The `(e, v)` of each `e[v]` matched so far.
    occurrences: Vec<(Meta, Meta)>,
}

impl<'a> FormulaParser<'a> {
    pub fn new(text: &'a str, dialect: Dialect) -> Self {
        Self {
            cursor: Cursor::new(text),
            metas: Metas::new(),
            dialect,
            has_point: dialect == Dialect::Query,
            brackets: Brackets::Refused,
            occurrences: Vec::new(),
        }
    }

    /// A formula that takes up the rest of the text.
    pub fn final_formula(&mut self) -> Parsed<Formula> {
        self.cursor.join_lines();
        let formula = self.implication()?;
        if self.cursor.token != Token::End {
            return Err(self
                .cursor
                .expected("`&&`, `||`, `->` or the end of the formula"));
        }
        Ok(formula)
    }

    /// An instruction to look for, and the formula that holds where it is found. There `e[v]` is
    /// `e` together with `freevar(v, e)`.
    pub fn instruction_to_match(&mut self) -> Parsed<(InstrPattern, Formula)> {
        let earlier = self.occurrences.len();
        let pattern = self.instruction_with(Brackets::Match)?;
        let occurs = |&(e, v): &(Meta, Meta)| Atom::Freevar(v, Expr::Leaf(Hole::Meta(e)));
        let atoms = self.occurrences[earlier..].iter().map(occurs);
        let atoms = atoms.chain([Atom::Stmt(pattern.clone())]);
        Ok((pattern, Formula::And(atoms.map(Formula::from).collect())))
    }

    /// The right side of a rewrite.
    pub fn instruction_to_write(&mut self) -> Parsed<InstrPattern> {
        self.instruction_with(Brackets::Replace)
    }

    fn instruction_with(&mut self, brackets: Brackets) -> Parsed<InstrPattern> {
        self.brackets = brackets;
        let pattern = self.instruction();
        self.brackets = Brackets::Refused;
        pattern
    }

    fn implication(&mut self) -> Parsed<Formula> {
        let conjunction = |parser: &mut Self| parser.list(["&&", "and"], Self::unary, Formula::And);
        let premise = self.list(["||", "or"], conjunction, Formula::Or)?;
        if !self.cursor.eat("->") {
            return Ok(premise);
        }
        let conclusion = self.nested(Self::implication)?;
        Ok(Formula::Or(vec![premise.negated(), conclusion]))
    }

    fn list(
        &mut self,
        separators: [&str; 2],
        item: impl Fn(&mut Self) -> Parsed<Formula>,
        join: fn(Vec<Formula>) -> Formula,
    ) -> Parsed<Formula> {
        let mut items = vec![item(self)?];
        while separators.iter().any(|text| self.cursor.eat(text)) {
            items.push(item(self)?);
        }
        Ok(match <[Formula; 1]>::try_from(items) {
            Ok([only]) => only,
            Err(items) => join(items),
        })
    }

    fn unary(&mut self) -> Parsed<Formula> {
        let place = self.cursor.place;
        if self.cursor.token.is("?") || self.cursor.peek().is("|=") {
            let point = self.target()?;
            self.cursor.expect("|=")?;
            let outer = std::mem::replace(&mut self.has_point, true);
            let inner = self.nested(Self::unary)?;
            self.has_point = outer;
            Ok(inner.at(point))
        } else if self.cursor.eat("!") || self.cursor.eat("not") {
            Ok(self.nested(Self::unary)?.negated())
        } else if self.cursor.eat("(") {
            let inner = self.nested(Self::implication)?;
            self.cursor.expect(")").map(|()| inner)
        } else if self.cursor.eat("true") {
            Ok(Formula::TRUE)
        } else if self.cursor.eat("false") {
            Ok(Formula::Or(Vec::new()))
        } else if self.cursor.eat("<") {
            self.temporal(Direction::Backward, place)
        } else if self.cursor.eat(">") || self.at_temporal_operator() {
            self.temporal(Direction::Forward, place)
        } else {
            self.predicate()
        }
    }

    fn at_temporal_operator(&self) -> bool {
        (["A", "E", "AX", "EX"].iter()).any(|operator| self.cursor.token.is(operator))
    }

    fn temporal(&mut self, direction: Direction, place: Place) -> Parsed<Formula> {
        if !self.at_temporal_operator() {
            return Err(self.cursor.expected("`AX`, `EX`, `A` or `E`"));
        }
        self.need_point(place)?;
        let operator = self.cursor.token;
        self.cursor.advance();
        let quantifier = match operator.is("A") || operator.is("AX") {
            true => Quantifier::All,
            false => Quantifier::Exists,
        };
        if operator.is("AX") || operator.is("EX") {
            let inner = self.nested(Self::unary)?;
            return Ok(Formula::Next(quantifier, direction, inner.into()));
        }
        self.cursor.expect("(")?;
        let holds = self.nested(Self::implication)?.into();
        self.cursor.expect("U")?;
        let goal = self.nested(Self::implication)?.into();
        self.cursor.expect(")")?;
        Ok(Formula::Until(quantifier, direction, holds, goal))
    }

    fn predicate(&mut self) -> Parsed<Formula> {
        let (place, token) = (self.cursor.place, self.cursor.token);
        let name = self.cursor.name("a formula")?.to_ascii_lowercase();
        let arguments: fn(&mut Self) -> Parsed<Formula> = match name.as_str() {
            "def" => |p| Ok(Atom::Def(p.variable()?).into()),
            "use" => |p| Ok(Atom::Use(p.variable()?).into()),
            "stmt" => |p| Ok(p.instruction_to_match()?.1),
            "point" => |p| Ok(Atom::Point(p.target()?).into()),
            "trans" => |p| Ok(Atom::Trans(p.pattern()?).into()),
            "is_live" => |p| Ok(Formula::is_live(p.variable()?, p.entry()?)),
            "urdef" => |p| {
                Ok(Formula::urdef(
                    p.variable()?,
                    p.comma()?.target()?,
                    p.entry()?,
                ))
            },
            "conlit" => |p| Ok(Atom::Conlit(p.pattern()?).into()),
            "freevar" => |p| Ok(Atom::Freevar(p.variable()?, p.comma()?.pattern()?).into()),
            "dominates" => |p| {
                let (above, below) = (p.target()?, p.comma()?.target()?);
                Ok(Formula::dominates(above, below, p.entry()?))
            },
            "live" => |p| Ok(Formula::live(p.variable()?)),
            "assigns" => |p| Ok(Atom::Assigns(p.variable()?).into()),
            "defined" => |p| Ok(Atom::Defined(p.variable()?).into()),
            "safe" => |p| Ok(Atom::Safe(p.pattern()?).into()),
            "isvar" => |p| p.variable().map(|_| Formula::TRUE),
            "same" => |p| Ok(Atom::Same(p.pattern()?, p.comma()?.pattern()?).into()),
            _ => {
                let message = format!("unknown predicate {token}; there are {PREDICATES}");
                return Err(place.error(message));
            }
        };
        if !["conlit", "freevar", "dominates", "isvar", "same"].contains(&name.as_str()) {
            self.need_point(place)?;
        }
        self.cursor.expect("(")?;
        let formula = arguments(self)?;
        self.cursor.expect(")").map(|()| formula)
    }

    fn entry(&mut self) -> Parsed<Meta> {
        self.declare("1", Sort::Point, true, self.cursor.place)
    }

    fn comma(&mut self) -> Parsed<&mut Self> {
        self.cursor.expect(",").map(|()| self)
    }

    fn pattern(&mut self) -> Parsed<Pattern> {
        self.expression(&mut 0)
    }

    fn need_point(&self, place: Place) -> Parsed<()> {
        if self.has_point {
            return Ok(());
        }
        Err(place
            .error("this holds at some points and not at others; say where, as in `m |= (...)`"))
    }

    fn meta(&mut self, sort: Sort) -> Parsed<Meta> {
        let place = self.cursor.place;
        let is_concrete = !self.cursor.eat("?") && self.dialect == Dialect::Query;
        if is_concrete && sort == Sort::Point {
            return Err(self.cursor.expected("a point, such as `3` or `?l`"));
        }
        let name = self.cursor.name(sort.description())?;
        self.declare(name, sort, is_concrete, place)
    }

    fn declare(&mut self, name: &str, sort: Sort, is_concrete: bool, place: Place) -> Parsed<Meta> {
        let same = |info: &MetaInfo| info.name == name && info.is_concrete == is_concrete;
        let Some(index) = self.metas.iter().position(same) else {
            if self.metas.len() == MAX_METAS {
                return Err(place.error(format!("more than {MAX_METAS} different names")));
            }
            self.metas.push(MetaInfo {
                name: name.to_owned(),
                sort,
                is_concrete,
                place,
            });
            return Ok(Meta(self.metas.len() - 1));
        };
        let known = &mut self.metas[index].sort;
        if (*known == Sort::Point) != (sort == Sort::Point) {
            let (here, before) = (sort.description(), known.description());
            return Err(place.error(format!("`{name}` is {here} here, but {before} before")));
        }
        if sort == Sort::Variable {
            *known = sort;
        }
        Ok(Meta(index))
    }

    /// What stands between the brackets of `within[...]`.
    fn bracketed(&mut self, within: Meta, place: Place, operators: &mut usize) -> Parsed<Hole> {
        let matched = self.occurrences.iter().rfind(|pair| pair.0 == within);
        match (self.brackets, matched) {
            (Brackets::Match, _) => {
                let variable = self.variable()?;
                self.occurrences.push((within, variable));
                Ok(Hole::Meta(within))
            }
            (Brackets::Replace, Some(&(_, variable))) => {
                // Replacement inside replacement would multiply sizes at each level.
                self.brackets = Brackets::Refused;
                let by = self.expression(operators)?.into();
                self.brackets = Brackets::Replace;
                Ok(Hole::Replaced {
                    within,
                    variable,
                    by,
                })
            }
            (Brackets::Replace, None) => Err(place.error(
                "`e[c]` on the right needs `e[v]` on the left, to say which variable `c` replaces",
            )),
            (Brackets::Refused, _) => {
                Err(place.error("`e[v]` may stand only directly in an instruction"))
            }
        }
    }
}

impl<'a> Grammar<'a> for FormulaParser<'a> {
    type Variable = Meta;
    type Leaf = Hole;
    type Target = Meta;

    fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.cursor
    }

    fn variable(&mut self) -> Parsed<Meta> {
        self.meta(Sort::Variable)
    }

    fn leaf(&mut self, operators: &mut usize) -> Parsed<Hole> {
        let place = self.cursor.place;
        let meta = self.meta(Sort::Expression)?;
        if !self.cursor.eat("[") {
            return Ok(Hole::Meta(meta));
        }
        let hole = self.bracketed(meta, place, operators)?;
        self.cursor.expect("]").map(|()| hole)
    }

    fn target(&mut self) -> Parsed<Meta> {
        if !matches!(self.cursor.token, Token::Number(_)) {
            return self.meta(Sort::Point);
        }
        let place = self.cursor.place;
        let number = self.cursor.point_number()?;
        self.declare(&number.to_string(), Sort::Point, true, place)
    }
}

impl Sort {
    fn description(self) -> &'static str {
        match self {
            Self::Point => "a point",
            Self::Variable => "a variable",
            Self::Expression => "an expression",
        }
    }
}
