//! Instructions and expressions that contain meta-variables: matching them and filling them in.

use super::{Bindings, Meta, Object};
use crate::language::{Expr, Instr, Var};

pub(crate) type Pattern = Expr<Hole>;
pub(crate) type InstrPattern = Instr<Meta, Hole, Meta>;

#[derive(Clone, Debug)]
pub(crate) enum Hole {
    Meta(Meta),
    /// `e[c]` on the right of a rule whose left has `e[v]`: `e` with `c` in place of every `v`.
    Replaced {
        within: Meta,
        variable: Meta,
        by: Box<Pattern>,
    },
}

impl Pattern {
    pub fn mentions(&self, meta: Meta) -> bool {
        let mut found = false;
        self.walk(&mut |part| match part {
            Self::Leaf(Hole::Meta(own)) => found |= *own == meta,
            Self::Leaf(Hole::Replaced { within, by, .. }) => {
                found |= *within == meta || by.mentions(meta);
            }
            _ => {}
        });
        found
    }

    /// `None` while a meta-variable of the pattern is unbound.
    pub fn instantiate(&self, bindings: &Bindings<'_>) -> Option<Expr> {
        self.try_substitute(&mut |hole| match hole {
            Hole::Meta(meta) => bindings.expr(*meta).cloned(),
            Hole::Replaced {
                within,
                variable,
                by,
            } => {
                let (old, new) = (bindings.var(*variable)?, by.instantiate(bindings)?);
                let replace = |var| {
                    if var == old {
                        new.clone()
                    } else {
                        Expr::Leaf(var)
                    }
                };
                Some(bindings.expr(*within)?.substitute(replace))
            }
        })
    }

    fn matches(&self, expr: &Expr, accept: &mut impl FnMut(Meta, Object) -> bool) -> bool {
        match (self, expr) {
            (Self::Leaf(Hole::Meta(meta)), _) => accept(*meta, Object::Expr(expr.clone())),
            (Self::Num(own), Expr::Num(other)) => own == other,
            (Self::Unary(own, pattern), Expr::Unary(op, operand)) => {
                own == op && pattern.matches(operand, accept)
            }
            (Self::Binary(own, first, second), Expr::Binary(op, left, right)) => {
                own == op && first.matches(left, accept) && second.matches(right, accept)
            }
            _ => false,
        }
    }
}

impl InstrPattern {
    pub fn mentions(&self, meta: Meta) -> bool {
        match self {
            Self::Assign(own, expr) | Self::If(expr, own) => *own == meta || expr.mentions(meta),
            Self::Goto(own) => *own == meta,
            Self::Skip | Self::Abort => false,
            Self::In(list) | Self::Out(list) => list.contains(&meta),
        }
    }

    /// `None` while a meta-variable of the pattern is unbound.
    pub fn instantiate(&self, bindings: &Bindings<'_>) -> Option<Instr> {
        let list = |list: &[Meta]| list.iter().map(|&x| bindings.var(x)).collect::<Option<_>>();
        Some(match self {
            Self::Assign(x, e) => Instr::Assign(bindings.var(*x)?, e.instantiate(bindings)?),
            Self::If(e, m) => Instr::If(e.instantiate(bindings)?, bindings.point(*m)?),
            Self::Goto(m) => Instr::Goto(bindings.point(*m)?),
            Self::Skip => Instr::Skip,
            Self::Abort => Instr::Abort,
            Self::In(metas) => Instr::In(list(metas)?),
            Self::Out(metas) => Instr::Out(list(metas)?),
        })
    }

    /// Whether `instr` has this shape, and `accept` takes what stands in each meta-variable's place.
    pub fn matches(&self, instr: &Instr, mut accept: impl FnMut(Meta, Object) -> bool) -> bool {
        match (self, instr) {
            (Self::Assign(x, pattern), Instr::Assign(var, expr)) => {
                accept(*x, (*var).into()) && pattern.matches(expr, &mut accept)
            }
            (Self::If(pattern, m), Instr::If(expr, target)) => {
                accept(*m, Object::Point(*target)) && pattern.matches(expr, &mut accept)
            }
            (Self::Goto(m), Instr::Goto(target)) => accept(*m, Object::Point(*target)),
            (Self::Skip, Instr::Skip) | (Self::Abort, Instr::Abort) => true,
            (Self::In(metas), Instr::In(list)) | (Self::Out(metas), Instr::Out(list)) => {
                let accept = |(&x, &var): (&Meta, &Var)| accept(x, var.into());
                metas.len() == list.len() && metas.iter().zip(list).all(accept)
            }
            _ => false,
        }
    }
}
