//! Small, ill-behaved random programs: they jump anywhere, abort, divide by zero and read
//! undefined variables. They have few variables, so that instructions get in each other's way.

use fastrand::Rng;

use crate::ctl::{Atom, Bindings, Formula, Object, Sort};
use crate::language::{BinaryOp, Expr, Instr, Names, Point, Program, Store, UnaryOp, Var};
use crate::rewrite::Rule;

const NAMES: [&str; 5] = ["a", "b", "x", "y", "z"];

pub(crate) struct Generator {
    pub rng: Rng,
    variables: usize,
    size: usize,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            variables: NAMES.len(),
            size: 2,
        }
    }

    /// A program of at most `most` instructions, which must be 3 or more.
    pub fn program(&mut self, most: usize) -> Program {
        self.size = self.rng.usize(3..=most);
        self.variables = self.rng.usize(2..=NAMES.len());
        let mut names = Names::default();
        let all: Vec<Var> = (NAMES[..self.variables].iter())
            .map(|name| names.intern(name))
            .collect();
        // Too many undefined variables would stop most runs before they got anywhere.
        let inputs = self.variables - self.rng.usize(..3);
        let mut code = vec![Instr::In(all[..inputs].to_vec())];
        code.extend((2..self.size).map(|_| self.instruction()));
        code.push(Instr::Out(
            all.into_iter().filter(|_| self.rng.u8(..5) < 2).collect(),
        ));
        Program::new(code, names)
    }

    /// As [`Self::program`], with instances of what `rule` looks for planted in it. Chance alone
    /// would seldom write a pattern such as `y := 2 * x`.
    pub fn program_for(&mut self, rule: &Rule, most: usize) -> Program {
        let program = self.program(most);
        let Ok(mut bindings) = Bindings::new(&rule.metas, self.size) else {
            return program;
        };
        for (info, object) in rule.metas.iter().zip(&mut bindings.objects) {
            object.get_or_insert_with(|| match info.sort {
                Sort::Point => Object::Point(self.inner_point()),
                Sort::Variable => self.variable().into(),
                Sort::Expression => Object::Expr(self.expression(2)),
            });
        }
        let mut planted = Vec::new();
        rule.formula.walk(&mut |part| {
            if let Formula::Atom(Atom::Stmt(pattern)) = part {
                planted.extend(
                    pattern
                        .instantiate(&bindings)
                        .map(|i| (self.inner_point(), i)),
                );
            }
        });
        // The left sides come first in the formula, and have places of their own.
        planted.drain(..rule.clauses.len());
        for clause in &rule.clauses {
            planted.extend((bindings.point(clause.point)).zip(clause.left.instantiate(&bindings)));
        }
        planted.retain(|(point, instr)| {
            (2..self.size).contains(point) && !matches!(instr, Instr::In(_) | Instr::Out(_))
        });
        program.rewritten(&planted)
    }

    pub fn inputs(&mut self, program: &Program) -> Store {
        let value = |name: &str| (name.to_owned(), self.number().into());
        program.inputs().map(value).collect()
    }

    fn instruction(&mut self) -> Instr {
        match self.rng.u8(..40) {
            0 => Instr::Abort,
            1 | 2 => Instr::Goto(self.target()),
            3..10 => Instr::If(self.expression(1), self.target()),
            10..17 => Instr::Skip,
            _ => Instr::Assign(self.variable(), self.expression(2)),
        }
    }

    fn expression(&mut self, depth: usize) -> Expr {
        match self.rng.u8(..if depth == 0 { 12 } else { 20 }) {
            0..5 => Expr::number(self.number()),
            5..12 => Expr::Leaf(self.variable()),
            12 => {
                let op = [UnaryOp::Negate, UnaryOp::Not][self.rng.usize(..2)];
                Expr::Unary(op, self.expression(depth - 1).into())
            }
            kind => {
                let op = match kind {
                    13 | 14 => BinaryOp::Add,
                    _ => BinaryOp::TABLE[self.rng.usize(..BinaryOp::TABLE.len())].0,
                };
                Expr::binary(op, self.expression(depth - 1), self.expression(depth - 1))
            }
        }
    }

    fn number(&mut self) -> i64 {
        match self.rng.u8(..10) {
            0 => self.rng.i64(-200..=200),
            _ => self.rng.i64(-2..=3),
        }
    }

    fn variable(&mut self) -> Var {
        Var::new(self.rng.usize(..self.variables))
    }

    fn target(&mut self) -> Point {
        self.rng.usize(1..=self.size)
    }

    fn inner_point(&mut self) -> Point {
        self.rng.usize(2..self.size)
    }
}
