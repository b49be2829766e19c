//! The transition relation, traces and the semantic function.
//!
//! The paper leaves a program's meaning undefined when it does not reach `out`. Here each way of
//! not reaching it is an [`Outcome`] of its own.

use std::collections::BTreeMap;
use std::fmt;

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use fixedbitset::FixedBitSet;

use super::{BinaryOp, Expr, Instr, Integer, Names, Point, Program, UnaryOp, Var};

/// The defined variables of a memory store, by name.
pub type Store = BTreeMap<String, Integer>;

/// How a run ends.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// `out` was executed. These are its variables, in its order.
    Finished(Vec<(String, Integer)>),
    /// `abort` was executed.
    Aborted {
        /// The number of the instruction.
        point: usize,
    },
    /// An instruction needed a variable that has no value.
    Undefined {
        /// The number of the instruction.
        point: usize,
        /// The variable's name.
        variable: String,
    },
    /// The right operand of `/` or `%` was zero.
    DivisionByZero {
        /// The number of the instruction.
        point: usize,
    },
    /// The run needs more than [`Limits::steps`] instructions.
    OutOfSteps,
    /// A result needs more than [`Limits::bits`] bits.
    OutOfMemory {
        /// The number of the instruction.
        point: usize,
    },
}

/// The resources of one run. Start from [`Limits::default`] and set the fields.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// The most instructions to execute; a hundred million by default.
    pub steps: u64,
    /// The most bits in a computed integer; 2<sup>24</sup> by default. Repeated squaring would
    /// otherwise fill any memory within fifty steps.
    pub bits: usize,
}

/// A program state: the next instruction and the store before it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct State {
    /// The number of the next instruction.
    pub point: usize,
    /// The variables that have a value.
    pub store: Store,
}

/// The states of a run, one before each instruction that it attempts. See [`Program::trace`].
#[derive(Debug)]
pub struct Trace<'a> {
    program: &'a Program,
    machine: Option<Machine>,
    limits: Limits,
}

impl Program {
    /// Runs the program. Entries of `inputs` that `in` does not list are ignored.
    pub fn run(&self, inputs: &Store, limits: Limits) -> Outcome {
        let mut machine = Machine::start(self, inputs);
        for _ in 0..limits.steps {
            if let Err(outcome) = machine.step(self, limits) {
                return outcome;
            }
        }
        Outcome::OutOfSteps
    }

    /// The paper's `τ`: the states through which [`run`](Self::run) passes, computed on demand.
    pub fn trace(&self, inputs: &Store, limits: Limits) -> Trace<'_> {
        Trace {
            program: self,
            machine: Some(Machine::start(self, inputs)),
            limits,
        }
    }
}

impl Iterator for Trace<'_> {
    type Item = State;

    fn next(&mut self) -> Option<State> {
        self.limits.steps = self.limits.steps.checked_sub(1)?;
        let machine = self.machine.as_mut()?;
        let state = machine.state(&self.program.names);
        if machine.step(self.program, self.limits).is_err() {
            self.machine = None;
        }
        Some(state)
    }
}

/// A [`State`] in the form that executes quickly.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Machine {
    pub point: Point,
    /// Indexed by [`Var`]; `None` is the paper's `⊥`.
    pub memory: Vec<Option<IBig>>,
}

/// Why an expression has no value.
enum Fault {
    Undefined(Var),
    DivisionByZero,
    TooLarge,
}

impl Machine {
    pub fn start(program: &Program, inputs: &Store) -> Self {
        let mut memory = vec![None; program.names.len()];
        for var in program.at(1).reads() {
            memory[var.index()] = inputs.get(&program.names[var]).map(|value| value.0.clone());
        }
        Self { point: 1, memory }
    }

    /// Executes one instruction, or says how the run ends at it.
    pub fn step(&mut self, program: &Program, limits: Limits) -> Result<(), Outcome> {
        let names = &program.names;
        let mut next = self.point + 1;
        match program.at(self.point) {
            Instr::Assign(var, expr) => {
                self.memory[var.index()] = Some(self.evaluate(expr, names, limits)?);
            }
            Instr::If(condition, target) => {
                if !self.evaluate(condition, names, limits)?.is_zero() {
                    next = *target;
                }
            }
            Instr::Goto(target) => next = *target,
            Instr::Skip => {}
            Instr::Abort => return Err(Outcome::Aborted { point: self.point }),
            Instr::In(list) => {
                for &var in list {
                    self.evaluate(&Expr::Leaf(var), names, limits)?;
                }
            }
            Instr::Out(list) => {
                let outputs = list.iter().map(|&var| {
                    let value = self.evaluate(&Expr::Leaf(var), names, limits)?;
                    Ok((names[var].to_owned(), Integer(value)))
                });
                return Err(Outcome::Finished(outputs.collect::<Result<_, _>>()?));
            }
        }
        self.point = next;
        Ok(())
    }

    pub fn evaluate(&self, expr: &Expr, names: &Names, limits: Limits) -> Result<IBig, Outcome> {
        let point = self.point;
        evaluate(expr, &self.memory, limits.bits).map_err(|fault| match fault {
            Fault::Undefined(var) => Outcome::Undefined {
                point,
                variable: names[var].to_owned(),
            },
            Fault::DivisionByZero => Outcome::DivisionByZero { point },
            Fault::TooLarge => Outcome::OutOfMemory { point },
        })
    }

    /// The paper's `σ|A`: every variable outside `kept` becomes undefined.
    pub fn restrict(&mut self, kept: &FixedBitSet) {
        kept.zeroes().for_each(|index| self.memory[index] = None);
    }

    pub fn state(&self, names: &Names) -> State {
        let defined = names.variables().filter_map(|var| {
            let value = self.memory[var.index()].clone()?;
            Some((names[var].to_owned(), Integer(value)))
        });
        State {
            point: self.point,
            store: defined.collect(),
        }
    }
}

fn evaluate(expr: &Expr, memory: &[Option<IBig>], bits: usize) -> Result<IBig, Fault> {
    match expr {
        Expr::Num(value) => Ok(value.clone()),
        Expr::Leaf(var) => memory[var.index()].clone().ok_or(Fault::Undefined(*var)),
        Expr::Unary(UnaryOp::Negate, operand) => Ok(-evaluate(operand, memory, bits)?),
        Expr::Unary(UnaryOp::Not, operand) => Ok(evaluate(operand, memory, bits)?.is_zero().into()),
        Expr::Binary(op, left, right) => {
            let left = evaluate(left, memory, bits)?;
            match op {
                BinaryOp::And if left.is_zero() => Ok(IBig::ZERO),
                BinaryOp::Or if !left.is_zero() => Ok(IBig::ONE),
                _ => apply(*op, left, evaluate(right, memory, bits)?, bits),
            }
        }
    }
}

fn apply(op: BinaryOp, left: IBig, right: IBig, bits: usize) -> Result<IBig, Fault> {
    let result = match op {
        // The left operand did not settle the answer, or the right one would not have been evaluated.
        BinaryOp::And | BinaryOp::Or => (!right.is_zero()).into(),
        BinaryOp::Equal => (left == right).into(),
        BinaryOp::NotEqual => (left != right).into(),
        BinaryOp::Less => (left < right).into(),
        BinaryOp::LessOrEqual => (left <= right).into(),
        BinaryOp::Greater => (left > right).into(),
        BinaryOp::GreaterOrEqual => (left >= right).into(),
        BinaryOp::Add => left + right,
        BinaryOp::Subtract => left - right,
        BinaryOp::Multiply => left * right,
        BinaryOp::Divide | BinaryOp::Remainder if right.is_zero() => {
            return Err(Fault::DivisionByZero);
        }
        BinaryOp::Divide => left / right,
        BinaryOp::Remainder => left % right,
    };
    if result.bit_len() > bits {
        return Err(Fault::TooLarge);
    }
    Ok(result)
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            steps: 100_000_000,
            bits: 1 << 24,
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Finished(outputs) => {
                f.write_str("finished")?;
                for (index, (name, value)) in outputs.iter().enumerate() {
                    let separator = if index == 0 { " with" } else { "," };
                    write!(f, "{separator} {name} = {value}")?;
                }
                Ok(())
            }
            Self::Aborted { point } => write!(f, "aborted at instruction {point}"),
            Self::Undefined { point, variable } => {
                write!(f, "undefined variable `{variable}` at instruction {point}")
            }
            Self::DivisionByZero { point } => write!(f, "division by zero at instruction {point}"),
            Self::OutOfSteps => f.write_str("out of steps"),
            Self::OutOfMemory { point } => write!(f, "integer too large at instruction {point}"),
        }
    }
}
