//! Programs and their instructions.

use std::sync::Arc;

use indexmap::IndexSet;

use super::{Expr, Var};

/// A program in the paper's language: `in`, any other instructions, then `out`.
///
/// Instructions are numbered from 1, and the *point* `l` is the place before instruction `l`.
/// Read a program with [`str::parse`] and print it with [`Display`](std::fmt::Display).
/// Clones are cheap.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) code: Arc<[Instr]>,
    /// Every version that rules derive from a program shares this table, so a `Var` means the same
    /// in all of them.
    pub(crate) names: Arc<Names>,
}

/// The number of an instruction, from 1.
pub(crate) type Point = usize;

/// The parameters let a rule's patterns put meta-variables in any position.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Instr<Variable = Var, Leaf = Var, Target = Point> {
    Assign(Variable, Expr<Leaf>),
    If(Expr<Leaf>, Target),
    Goto(Target),
    Skip,
    Abort,
    In(Vec<Variable>),
    Out(Vec<Variable>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Names(IndexSet<String>);

impl Program {
    pub(crate) fn new(code: Vec<Instr>, names: impl Into<Arc<Names>>) -> Self {
        Self {
            code: code.into(),
            names: names.into(),
        }
    }

    /// The number of instructions, the paper's `|π|`. It is at least 2.
    pub fn size(&self) -> usize {
        self.code.len()
    }

    /// The variables that `in` lists.
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        self.code[0].reads().into_iter().map(|var| &self.names[var])
    }

    /// The text of each instruction, in order and without its number.
    pub fn instructions(&self) -> impl Iterator<Item = String> {
        self.code.iter().map(|instr| self.names.instr_text(instr))
    }

    pub(crate) fn at(&self, point: Point) -> &Instr {
        &self.code[point - 1]
    }

    pub(crate) fn outputs(&self) -> Vec<Var> {
        self.at(self.size()).reads()
    }

    /// Whether the two have the same instructions and number their variables alike.
    pub(crate) fn is_interchangeable_with(&self, other: &Self) -> bool {
        self.code == other.code && self.names.0.iter().eq(&other.names.0)
    }
}

impl Instr {
    pub fn assigned(&self) -> Option<Var> {
        match self {
            Self::Assign(var, _) => Some(*var),
            _ => None,
        }
    }

    /// The variables on which the instruction depends. `in` counts: it checks that they are defined.
    pub fn reads(&self) -> Vec<Var> {
        match self {
            Self::In(list) | Self::Out(list) => list.clone(),
            _ => self.expr().map(Expr::variables).unwrap_or_default(),
        }
    }

    pub fn successors(&self, point: Point) -> Vec<Point> {
        match *self {
            Self::Abort | Self::Out(_) => vec![],
            Self::Goto(target) => vec![target],
            Self::If(_, target) if target != point + 1 => vec![point + 1, target],
            _ => vec![point + 1],
        }
    }

    /// The same instruction with other variables and jump targets.
    pub fn relabel(&self, var: impl Fn(Var) -> Var, target: impl Fn(Point) -> Point) -> Self {
        let expr = |expr: &Expr| expr.substitute(|leaf| Expr::Leaf(var(leaf)));
        match self {
            Self::Assign(left, right) => Self::Assign(var(*left), expr(right)),
            Self::If(condition, to) => Self::If(expr(condition), target(*to)),
            Self::Goto(to) => Self::Goto(target(*to)),
            Self::Skip | Self::Abort => self.clone(),
            Self::In(list) => Self::In(list.iter().copied().map(&var).collect()),
            Self::Out(list) => Self::Out(list.iter().copied().map(&var).collect()),
        }
    }
}

impl<Variable, Leaf, Target> Instr<Variable, Leaf, Target> {
    pub fn expr(&self) -> Option<&Expr<Leaf>> {
        match self {
            Self::Assign(_, expr) | Self::If(expr, _) => Some(expr),
            _ => None,
        }
    }
}

impl Names {
    pub fn intern(&mut self, name: &str) -> Var {
        self.find(name)
            .unwrap_or_else(|| Var::new(self.0.insert_full(name.to_owned()).0))
    }

    pub fn find(&self, name: &str) -> Option<Var> {
        self.0.get_index_of(name).map(Var::new)
    }

    /// A name like `stem_3` that is not in the table. Calls that share `counter` never repeat one.
    pub fn unused(&self, stem: &str, counter: &mut usize) -> String {
        loop {
            *counter += 1;
            let name = format!("{stem}_{counter}");
            if self.find(&name).is_none() {
                return name;
            }
        }
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn variables(&self) -> impl Iterator<Item = Var> + use<> {
        (0..self.len()).map(Var::new)
    }
}

impl std::ops::Index<Var> for Names {
    type Output = str;

    fn index(&self, var: Var) -> &str {
        &self.0[var.index()]
    }
}
