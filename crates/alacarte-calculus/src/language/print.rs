//! Prints programs in a form that parses back to the same trees.

use std::fmt;

use super::{BinaryOp, Expr, Instr, Names, Program, UnaryOp, Var};

/// Above the precedence of every binary operator.
const UNARY: u8 = u8::MAX;

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.size().to_string().len();
        for (point, text) in (1..).zip(self.instructions()) {
            writeln!(f, "{point:>width$}: {text}")?;
        }
        Ok(())
    }
}

impl Names {
    pub fn instr_text(&self, instr: &Instr) -> String {
        instr.text(&|var| &self[var])
    }

    pub fn expr_text(&self, expr: &Expr) -> String {
        expr.text(&|var| &self[var])
    }
}

impl Instr {
    pub fn text<'a>(&self, name: &impl Fn(Var) -> &'a str) -> String {
        let list = |keyword: &str, list: &[Var]| {
            list.iter()
                .fold(keyword.to_owned(), |text, &var| text + " " + name(var))
        };
        match self {
            Self::Assign(var, expr) => format!("{} := {}", name(*var), expr.text(name)),
            Self::If(condition, target) => format!("if ({}) goto {target}", condition.text(name)),
            Self::Goto(target) => format!("goto {target}"),
            Self::Skip => "skip".to_owned(),
            Self::Abort => "abort".to_owned(),
            Self::In(variables) => list("in", variables),
            Self::Out(variables) => list("out", variables),
        }
    }
}

impl Expr {
    fn text<'a>(&self, name: &impl Fn(Var) -> &'a str) -> String {
        let mut text = String::new();
        self.write(0, name, &mut text);
        text
    }

    fn write<'a>(&self, context: u8, name: &impl Fn(Var) -> &'a str, text: &mut String) {
        match self {
            Self::Num(value) => *text += &value.to_string(),
            Self::Leaf(var) => *text += name(*var),
            Self::Unary(op, operand) => match (op, &**operand) {
                // Without the parentheses this would read back as a negative literal.
                (UnaryOp::Negate, Self::Num(value)) => *text += &format!("-({value})"),
                _ => {
                    text.push(if *op == UnaryOp::Not { '!' } else { '-' });
                    operand.write(UNARY, name, text);
                }
            },
            Self::Binary(op, left, right) => {
                let (_, symbol, precedence) = BinaryOp::TABLE[*op as usize];
                let parenthesize = precedence < context;
                text.extend(parenthesize.then_some('('));
                left.write(precedence, name, text);
                text.extend([" ", symbol, " "]);
                right.write(precedence + 1, name, text);
                text.extend(parenthesize.then_some(')'));
            }
        }
    }
}
