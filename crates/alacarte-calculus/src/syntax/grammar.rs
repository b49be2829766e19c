//! The grammar of instructions and expressions, for programs and for patterns alike.

use dashu_int::IBig;

use super::{Cursor, SyntaxError, Token};
use crate::language::{BinaryOp, Expr, Instr, MAX_OPERATORS, UnaryOp};

type Parsed<T> = Result<T, SyntaxError>;

/// An implementation says what names mean; the provided methods do the rest.
pub(crate) trait Grammar<'a>: Sized {
    type Variable;
    type Leaf;
    type Target;

    fn cursor(&mut self) -> &mut Cursor<'a>;
    fn variable(&mut self) -> Parsed<Self::Variable>;
    /// `operators` counts those of the whole expression so far.
    fn leaf(&mut self, operators: &mut usize) -> Parsed<Self::Leaf>;
    fn target(&mut self) -> Parsed<Self::Target>;

    fn instruction(&mut self) -> Parsed<Instr<Self::Variable, Self::Leaf, Self::Target>> {
        let cursor = self.cursor();
        Ok(if cursor.peek().is(":=") {
            let variable = self.variable()?;
            self.cursor().advance();
            Instr::Assign(variable, self.expression(&mut 0)?)
        } else if cursor.eat("if") {
            let condition = self.expression(&mut 0)?;
            self.cursor().expect("goto")?;
            Instr::If(condition, self.target()?)
        } else if cursor.eat("goto") {
            Instr::Goto(self.target()?)
        } else if cursor.eat("skip") {
            Instr::Skip
        } else if cursor.eat("abort") {
            Instr::Abort
        } else if cursor.eat("in") {
            Instr::In(variable_list(self)?)
        } else if cursor.eat("out") {
            Instr::Out(variable_list(self)?)
        } else if starts_name(cursor.token) {
            let variable = self.variable()?;
            self.cursor().expect(":=")?;
            Instr::Assign(variable, self.expression(&mut 0)?)
        } else {
            return Err(cursor.expected("an instruction"));
        })
    }

    fn expression(&mut self, operators: &mut usize) -> Parsed<Expr<Self::Leaf>> {
        binary(self, 0, operators)
    }

    /// Parses something one level further in, unless that is too deep.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.cursor().descend()?;
        let parsed = parse(self)?;
        self.cursor().ascend();
        Ok(parsed)
    }
}

fn starts_name(token: Token<'_>) -> bool {
    matches!(token, Token::Word(_) | Token::Symbol("?"))
}

fn variable_list<'a, G: Grammar<'a>>(grammar: &mut G) -> Parsed<Vec<G::Variable>> {
    let mut list = Vec::new();
    while starts_name(grammar.cursor().token) {
        list.push(grammar.variable()?);
        grammar.cursor().eat(",");
    }
    Ok(list)
}

/// Precedence climbing over the operators that bind tighter than `above`.
fn binary<'a, G: Grammar<'a>>(
    grammar: &mut G,
    above: u8,
    operators: &mut usize,
) -> Parsed<Expr<G::Leaf>> {
    let mut left = operand(grammar, operators)?;
    loop {
        let token = grammar.cursor().token;
        match BinaryOp::TABLE.iter().find(|entry| token.is(entry.1)) {
            Some(&(op, _, precedence)) if precedence > above => {
                take_operator(grammar.cursor(), operators)?;
                left = Expr::binary(op, left, binary(grammar, precedence, operators)?);
            }
            _ => return Ok(left),
        }
    }
}

fn operand<'a, G: Grammar<'a>>(grammar: &mut G, operators: &mut usize) -> Parsed<Expr<G::Leaf>> {
    let cursor = grammar.cursor();
    let op = match cursor.token {
        Token::Number(_) => return literal(cursor).map(Expr::Num),
        Token::Symbol("-") if matches!(cursor.peek(), Token::Number(_)) => {
            cursor.advance();
            return literal(cursor).map(|value| Expr::Num(-value));
        }
        Token::Symbol("(") => {
            return grammar.nested(|grammar| {
                grammar.cursor().advance();
                let inner = grammar.expression(operators)?;
                grammar.cursor().expect(")").map(|()| inner)
            });
        }
        Token::Symbol("-") => UnaryOp::Negate,
        Token::Symbol("!") => UnaryOp::Not,
        token if starts_name(token) => return grammar.leaf(operators).map(Expr::Leaf),
        _ => return Err(cursor.expected("an expression")),
    };
    grammar.nested(|grammar| {
        take_operator(grammar.cursor(), operators)?;
        Ok(Expr::Unary(op, operand(grammar, operators)?.into()))
    })
}

fn literal(cursor: &mut Cursor<'_>) -> Parsed<IBig> {
    let value = match cursor.token {
        Token::Number(digits) => digits.parse().ok(),
        _ => None,
    };
    let value = value.ok_or_else(|| cursor.expected("a number"))?;
    cursor.advance();
    Ok(value)
}

fn take_operator(cursor: &mut Cursor<'_>, operators: &mut usize) -> Parsed<()> {
    *operators += 1;
    if *operators > MAX_OPERATORS {
        let message = format!("more than {MAX_OPERATORS} operators in one expression; split it");
        return Err(cursor.place.error(message));
    }
    cursor.advance();
    Ok(())
}
