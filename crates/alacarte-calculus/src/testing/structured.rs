//! Well-behaved random programs of any size.

use fastrand::Rng;

use crate::language::{BinaryOp, Expr, Instr, Names, Program, Var};

/// How far back an operand is usually found, which keeps live ranges as short as in real code.
const LOCALITY: usize = 6;
const MAX_DEPTH: usize = 3;

impl Program {
    /// A random program of `size` instructions, or 2 if that is more, with nested loops and
    /// branches, constants, dead code and `skip`s. Its inputs are `a` and `b`, and it always
    /// finishes. One release of the crate gives the same program for the same arguments.
    pub fn random(seed: u64, size: usize) -> Self {
        let mut names = Names::default();
        let inputs = vec![names.intern("a"), names.intern("b")];
        let mut writer = Writer {
            rng: Rng::with_seed(seed),
            code: vec![Instr::In(inputs.clone())],
            scope: inputs.clone(),
            sum: inputs[0],
            names,
        };
        writer.block(size.saturating_sub(2), 0);
        let mut outputs = vec![writer.sum, writer.recent()];
        outputs.dedup();
        writer.code.push(Instr::Out(outputs));
        Self::new(writer.code, writer.names)
    }
}

struct Writer {
    rng: Rng,
    code: Vec<Instr>,
    names: Names,
    /// The variables that are defined on every path to here, but for loop counters.
    scope: Vec<Var>,
    /// Collects results all along, so that most of the program matters to its output.
    sum: Var,
}

impl Writer {
    /// Writes exactly `size` instructions.
    fn block(&mut self, size: usize, depth: usize) {
        let (end, outer) = (self.code.len() + size, self.scope.len());
        while let room @ 1.. = end - self.code.len() {
            let compound = room >= 4 && depth < MAX_DEPTH;
            match self.rng.u8(..12) {
                0 if compound => self.compound(room, depth, Self::counted_loop),
                1 if compound => self.compound(room, depth, Self::conditional),
                _ => self.simple(),
            }
        }
        if depth > 0 {
            self.scope.truncate(outer);
        }
    }

    fn compound(&mut self, room: usize, depth: usize, write: fn(&mut Self, usize, usize)) {
        let size = self.rng.usize(4..=room.min(30));
        write(self, size, depth + 1);
    }

    fn counted_loop(&mut self, size: usize, depth: usize) {
        let counter = self.fresh("i");
        (self.code).push(Instr::Assign(counter, Expr::number(self.rng.u8(1..4))));
        let top = self.code.len() + 1;
        self.block(size - 3, depth);
        let less = Expr::binary(BinaryOp::Subtract, Expr::Leaf(counter), Expr::number(1));
        self.code.push(Instr::Assign(counter, less));
        self.code.push(Instr::If(Expr::Leaf(counter), top));
    }

    fn conditional(&mut self, size: usize, depth: usize) {
        let start = self.code.len() + 1;
        let first = self.rng.usize(1..size - 1);
        let condition = Expr::binary(BinaryOp::Less, self.operand(), self.operand());
        self.code.push(Instr::If(condition, start + first + 2));
        self.block(first, depth);
        self.code.push(Instr::Goto(start + size));
        self.block(size - first - 2, depth);
    }

    fn simple(&mut self) {
        let value = match self.rng.u8(..10) {
            0 => return self.code.push(Instr::Skip),
            1 | 2 => {
                let total = Expr::binary(BinaryOp::Add, Expr::Leaf(self.sum), self.operand());
                return self.code.push(Instr::Assign(self.sum, total));
            }
            3 | 4 => Expr::number(self.rng.i8(-3..10)),
            5 => Expr::binary(BinaryOp::Multiply, self.operand(), Expr::number(3)),
            6 => Expr::binary(BinaryOp::Remainder, self.operand(), Expr::number(7)),
            7 => Expr::binary(BinaryOp::Subtract, self.operand(), self.operand()),
            _ => Expr::binary(BinaryOp::Add, self.operand(), self.operand()),
        };
        let mut var = self.recent();
        if self.rng.u8(..3) > 0 {
            var = self.fresh("v");
            self.scope.push(var);
        }
        self.code.push(Instr::Assign(var, value));
    }

    fn operand(&mut self) -> Expr {
        Expr::Leaf(match self.rng.u8(..20) {
            0 => self.scope[self.rng.usize(..self.scope.len())],
            _ => self.recent(),
        })
    }

    fn recent(&mut self) -> Var {
        let end = self.scope.len();
        self.scope[self.rng.usize(end.saturating_sub(LOCALITY)..end)]
    }

    fn fresh(&mut self, stem: &str) -> Var {
        self.names.intern(&format!("{stem}{}", self.code.len() + 1))
    }
}
