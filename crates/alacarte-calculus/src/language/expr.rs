//! Expression trees. The leaf type is a parameter so that programs and rule patterns share one
//! grammar.

use std::sync::Arc;

use dashu_int::IBig;

use super::Var;

/// The most operators in one expression. It bounds the depth of every recursion over a tree.
pub(crate) const MAX_OPERATORS: usize = 1000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Expr<Leaf = Var> {
    Num(IBig),
    Leaf(Leaf),
    Unary(UnaryOp, Arc<Self>),
    Binary(BinaryOp, Arc<Self>, Arc<Self>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum UnaryOp {
    Negate,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BinaryOp {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl BinaryOp {
    /// Each operator with its symbol and precedence, in the order of declaration.
    pub const TABLE: [(Self, &str, u8); 13] = [
        (Self::Or, "||", 1),
        (Self::And, "&&", 2),
        (Self::Equal, "==", 3),
        (Self::NotEqual, "!=", 3),
        (Self::Less, "<", 4),
        (Self::LessOrEqual, "<=", 4),
        (Self::Greater, ">", 4),
        (Self::GreaterOrEqual, ">=", 4),
        (Self::Add, "+", 5),
        (Self::Subtract, "-", 5),
        (Self::Multiply, "*", 6),
        (Self::Divide, "/", 6),
        (Self::Remainder, "%", 6),
    ];
}

impl<Leaf> Expr<Leaf> {
    pub fn number(value: impl Into<IBig>) -> Self {
        Self::Num(value.into())
    }

    pub fn binary(op: BinaryOp, left: Self, right: Self) -> Self {
        Self::Binary(op, Arc::new(left), Arc::new(right))
    }

    /// Calls `visit` on this expression and on every one inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        match self {
            Self::Num(_) | Self::Leaf(_) => {}
            Self::Unary(_, operand) => operand.walk(visit),
            Self::Binary(_, left, right) => {
                left.walk(visit);
                right.walk(visit);
            }
        }
    }

    /// Replaces each leaf by an expression, or gives up when `replace` does.
    pub fn try_substitute(&self, replace: &mut impl FnMut(&Leaf) -> Option<Expr>) -> Option<Expr> {
        Some(match self {
            Self::Num(value) => Expr::Num(value.clone()),
            Self::Leaf(leaf) => replace(leaf)?,
            Self::Unary(op, operand) => Expr::Unary(*op, operand.try_substitute(replace)?.into()),
            Self::Binary(op, left, right) => Expr::binary(
                *op,
                left.try_substitute(replace)?,
                right.try_substitute(replace)?,
            ),
        })
    }

    pub fn operators(&self) -> usize {
        let mut count = 0;
        self.walk(&mut |part| count += usize::from(!matches!(part, Self::Num(_) | Self::Leaf(_))));
        count
    }
}

impl Expr {
    /// The paper's `vars(e)`, sorted and without repeats.
    pub fn variables(&self) -> Vec<Var> {
        let mut variables = Vec::new();
        self.walk(&mut |part| {
            if let Self::Leaf(var) = part {
                variables.push(*var);
            }
        });
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    pub fn substitute(&self, mut replace: impl FnMut(Var) -> Self) -> Self {
        self.try_substitute(&mut |&var| Some(replace(var)))
            .expect("every leaf has a replacement")
    }

    /// Whether some divisor is anything but a non-zero literal.
    pub fn may_divide_by_zero(&self) -> bool {
        let mut found = false;
        self.walk(&mut |part| {
            if let Self::Binary(BinaryOp::Divide | BinaryOp::Remainder, _, divisor) = part {
                found |= !matches!(&**divisor, Self::Num(value) if !value.is_zero());
            }
        });
        found
    }
}
