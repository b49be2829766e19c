//! Finds points and values, and says what they are.

use std::marker::PhantomData;

use alacarte_core::{LiveCursor, Value as Index};
use alacarte_emit::ingredients;

use crate::error::require;
use crate::model::Origin;
use crate::model::Scope;
use crate::{Error, Local, Point, Type, Value, Version, Versions};

/// One of the [values that are live](Versions::live_values) at a point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LiveValue<'ctx> {
    /// The value.
    pub local: Local,
    /// Its name without the `%`, as [`Versions::print`] shows it.
    pub name: String,
    /// Its type.
    pub ty: Type<'ctx>,
    /// For a pointer that a collector may move: the pointer to the start of its object, which is in
    /// the list too and may be the value itself.
    pub base: Option<Local>,
}

impl<'ctx> Versions<'ctx> {
    /// The point before an instruction, or at the start of a block, of a function that was given to
    /// [`new`](Self::new) or [`adopt`](Self::adopt) and has not been changed since. A φ, a landing
    /// pad, or an instruction that `mem2reg` removed gets the next point.
    pub fn point<'a>(&self, place: impl Into<Value<'a>>) -> Result<Point, Error> {
        let (version, index) = self.origin(place.into(), |origin| origin.point)?;
        Ok(self.point_at(version, index))
    }

    /// What an argument or an instruction's result has become, in a function as for
    /// [`point`](Self::point). A load that `mem2reg` removed gets the value that it would have read.
    pub fn local<'a>(&self, value: impl Into<Value<'a>>) -> Result<Local, Error> {
        let (version, index) = self.origin(value.into(), |origin| origin.local)?;
        let local = Local::new(version, index);
        self.index_of(local).map(|_| local)
    }

    /// Finds a point by its number, the name of its instruction or the name of its block.
    pub fn find_point(&self, version: Version, name: &str) -> Result<Point, Error> {
        let found = self.listing(version)?.find_point(name);
        Ok(self.point_at(
            version,
            found.map_err(|why| Error::Misuse(why.to_string()))?,
        ))
    }

    /// Finds an argument or an instruction's result by its name, with or without the `%`.
    pub fn find_local(&self, version: Version, name: &str) -> Result<Local, Error> {
        let (listing, name) = (self.listing(version)?, name.trim_start_matches('%'));
        let mut values = listing.view.ssa.values();
        let found = values.find(|&value| listing.name(value).strip_prefix('%') == Some(name));
        let missing = || Error::Misuse(format!("{} has no `%{name}`", version.label()));
        Ok(Local::new(version, found.ok_or_else(missing)?))
    }

    /// The IR of a version, without its OSR points and guards.
    pub fn print(&self, version: Version) -> Result<String, Error> {
        Ok(self.data(version)?.view.function.print())
    }

    /// The values that the rest of a version depends on at `point`, in the order of their
    /// definitions. One that feeds only dead code is left out.
    pub fn live_values(&self, point: Point) -> Result<Vec<LiveValue<'ctx>>, Error> {
        let (instruction, listing) = (self.instruction_at(point)?, self.listing(point.version)?);
        let (view, mut live) = (listing.view, LiveCursor::new(&listing.view.ssa));
        live.seek(instruction);
        let mut values = live.values().to_vec();
        values.retain(|&value| view.ssa.matters(value));
        values.extend(ingredients(view, &values));
        values.sort_unstable();
        values.dedup();
        let describe = |index: Index| {
            let value = view.value(index);
            let base = view
                .managed
                .is_pointer(value.ty())
                .then(|| view.managed.base(value));
            let base = base
                .filter(|base| !base.is_constant())
                .and_then(|base| view.find(base));
            LiveValue {
                local: Local::new(point.version, index),
                name: listing.name(index).trim_start_matches('%').to_owned(),
                ty: Type(value.ty(), PhantomData),
                base: base.map(|base| Local::new(point.version, base)),
            }
        };
        Ok(values.into_iter().map(describe).collect())
    }

    /// Finds `point` again in a version that was generated from its own: the point before the same
    /// instruction, or else before the next one of its block that the passes left in place. `None`
    /// if they left none.
    ///
    /// This is for putting guards into optimized code. It does not say where a frame may land.
    pub fn follow(&self, point: Point, version: Version) -> Result<Option<Point>, Error> {
        let (mut instruction, own) = (self.instruction_at(point)?, self.data(point.version)?);
        let (data, mut edges) = (self.data(version)?, Vec::new());
        let (tree, mut node) = (&self.lineages[&data.lineage].tree, data.node);
        while let Some((parent, edge)) = tree.parent(node).filter(|_| node != own.node) {
            edges.push(edge);
            node = parent;
        }
        require!(
            data.lineage == own.lineage && node == own.node,
            "{} was not generated from the version of {point}",
            version.label()
        );
        for edge in edges.into_iter().rev() {
            let (twins, base) = (&edge.mapping.correspondence().twins, &edge.base.ssa);
            let rest = &twins[twins.partition_point(|twin| twin.base < instruction)..];
            let last = base.terminator(base.block(instruction));
            let mut in_block = rest.iter().take_while(|twin| twin.base <= last);
            match in_block.find(|twin| !twin.moved && edge.opt.ssa.is_point(twin.opt)) {
                Some(twin) => instruction = twin.opt,
                None => return Ok(None),
            }
        }
        Ok(Some(self.point_at(version, instruction)))
    }

    fn origin(
        &self,
        value: Value<'_>,
        part: fn(Origin) -> Option<Index>,
    ) -> Result<(Version, Index), Error> {
        let mut lineages = self.lineages.iter().rev();
        let found = lineages.find_map(|(&root, lineage)| {
            Some((self.version(root), part(lineage.origins.of(value.0)?)?))
        });
        found.ok_or_else(|| {
            Error::Misuse("the value has no counterpart in reachable code of any version".into())
        })
    }
}
