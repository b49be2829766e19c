//! Meta-variables, and what they stand for.

use crate::language::{Expr, Point, Var};
use crate::syntax::Place;

/// An index into [`Metas`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Meta(pub usize);

pub(crate) type Metas = Vec<MetaInfo>;

/// A meta-variable. A concrete variable or point is one too, bound before the search starts.
#[derive(Clone, Debug)]
pub(crate) struct MetaInfo {
    pub name: String,
    pub sort: Sort,
    pub is_concrete: bool,
    pub place: Place,
}

/// What a meta-variable ranges over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sort {
    Point,
    Variable,
    Expression,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Object {
    Point(Point),
    Expr(Expr),
}

/// A partial substitution, the paper's `θ`.
#[derive(Clone)]
pub(crate) struct Bindings<'a> {
    pub metas: &'a Metas,
    pub objects: Vec<Option<Object>>,
}

impl From<Var> for Object {
    fn from(var: Var) -> Self {
        Self::Expr(Expr::Leaf(var))
    }
}

impl<'a> Bindings<'a> {
    /// Binds the concrete points and nothing else. Fails with one that is not in `1..=size`.
    pub fn new(metas: &'a Metas, size: usize) -> Result<Self, &'a MetaInfo> {
        let objects = metas.iter().map(|info| match info.name.parse() {
            Ok(point) if (1..=size).contains(&point) => Ok(Some(Object::Point(point))),
            Ok(_) => Err(info),
            Err(_) => Ok(None),
        });
        let objects = objects.collect::<Result<_, _>>()?;
        Ok(Self { metas, objects })
    }

    /// Whether `meta` is bound to `object`, or could be.
    pub fn admits(&self, meta: Meta, object: &Object) -> bool {
        match &self.objects[meta.0] {
            Some(bound) => bound == object,
            None if self.metas[meta.0].sort == Sort::Variable => {
                matches!(object, Object::Expr(Expr::Leaf(_)))
            }
            None => true,
        }
    }

    /// Returns whether `meta` is now bound to `object`.
    pub fn bind(&mut self, meta: Meta, object: Object) -> bool {
        let admitted = self.admits(meta, &object);
        if admitted {
            self.objects[meta.0] = Some(object);
        }
        admitted
    }

    pub fn point(&self, meta: Meta) -> Option<Point> {
        match self.objects[meta.0] {
            Some(Object::Point(point)) => Some(point),
            _ => None,
        }
    }

    pub fn expr(&self, meta: Meta) -> Option<&Expr> {
        match &self.objects[meta.0] {
            Some(Object::Expr(expr)) => Some(expr),
            _ => None,
        }
    }

    pub fn var(&self, meta: Meta) -> Option<Var> {
        match self.expr(meta)? {
            Expr::Leaf(var) => Some(*var),
            _ => None,
        }
    }
}
