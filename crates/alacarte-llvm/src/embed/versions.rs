//! The versions of one function, and the names of their parts.

use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering};

use alacarte_core::Value as Index;
use rustc_hash::FxHashMap;

use super::base::{self, Origins};
use super::error::require;
use super::points::Check;
use super::{Error, Local, Point, Value, Version, finish};
use crate::edge::Optimizer;
use crate::ir::{self, Stash};
use crate::listing::Listing;
use crate::passes::Passes;
use crate::tree::Tree;
use crate::view::View;

/// A tree of versions of one function, between any two of which a running activation can move.
///
/// It works on private copies in the host's LLVM context, and touches a module of the host only
/// during a call that is given one. So the host may optimize, compile or free its modules at any
/// time, and emitted code outlives the `Versions`. Only the context must outlive it.
///
/// | Step | Methods |
/// |---|---|
/// | Make versions | [`new`](Self::new), [`optimize`](Self::optimize), [`specialize`](Self::specialize), [`adopt`](Self::adopt) |
/// | Name places and values | [`point`](Self::point), [`local`](Self::local), [`find_point`](Self::find_point), [`find_local`](Self::find_local) |
/// | Plan | [`menu`](Self::menu), [`plan`](Self::plan), [`describe`](Self::describe), [`map`](Self::map) |
/// | Insert OSR points | [`insert`](Self::insert), [`insert_open`](Self::insert_open), [`arm`](Self::arm) |
/// | Get code | [`emit`](Self::emit), [`emit_target`](Self::emit_target), [`emit_continuation`](Self::emit_continuation) |
pub struct Versions<'ctx> {
    pub(super) id: u32,
    pub(super) members: Vec<Member>,
    pub(super) families: Vec<Family>,
    /// The hand-written plans, by source, point and target.
    pub(super) manual: FxHashMap<(Version, Index, Version), alacarte_core::Plan>,
    /// They hold the calls and constants of hand-written plans.
    pub(super) holders: Vec<View>,
    pub(super) optimizer: Optimizer,
    /// Last, since all of the above point into it.
    pub(super) stash: Stash,
    context: PhantomData<&'ctx ()>,
}

pub(super) struct Member {
    pub view: Rc<View>,
    pub family: usize,
    /// Its number in the family's tree.
    pub rank: usize,
    /// Its OSR points and guards.
    pub checks: Vec<Check>,
}

/// A function of the host, and the versions that were generated from it.
pub(super) struct Family {
    pub tree: Tree,
    pub root: Version,
    /// The version that hand-written plans join to the root. The first family has none.
    pub anchor: Option<Version>,
    origins: Origins,
}

impl<'ctx> Versions<'ctx> {
    /// Starts from a copy of `function`. After `mem2reg`, that is the [base](Self::base) version.
    ///
    /// `function` itself changes only if it has a computed goto: its labels become numbers and its
    /// `indirectbr`s become `switch`es, so that a stored label means the same in every version.
    /// A module that names no target is taken to be for this machine.
    pub fn new(function: impl Into<Value<'ctx>>) -> Result<Self, Error> {
        static IDS: AtomicU32 = AtomicU32::new(1);
        let function = function.into().0;
        base::check_definition(function)?;
        let stash = Stash::new(function.module());
        if stash.module().data_layout().is_empty() {
            finish::adopt(stash.module())?;
        }
        let mut versions = Self {
            id: IDS.fetch_add(1, Ordering::Relaxed),
            members: Vec::new(),
            families: Vec::new(),
            manual: FxHashMap::default(),
            holders: Vec::new(),
            optimizer: Optimizer::new(stash.module()),
            stash,
            context: PhantomData,
        };
        versions.add_family(function, None)?;
        Ok(versions)
    }

    /// The root of the tree.
    pub fn base(&self) -> Version {
        self.families[0].root
    }

    /// Adds the version that `passes` make of `parent`, with a generated mapping in each direction.
    /// It inherits neither the OSR points nor the guards of `parent`.
    pub fn optimize(&mut self, parent: Version, passes: &Passes) -> Result<Version, Error> {
        let &Member { family, rank, .. } = self.member(parent)?;
        let rank = self.families[family]
            .tree
            .derive(&self.optimizer, rank, passes);
        Ok(self.add_member(family, rank))
    }

    /// The point before an instruction, or at the start of a block, of a function that was given to
    /// [`new`](Self::new) or [`adopt`](Self::adopt) and has not been changed since. A φ, a landing
    /// pad, or an instruction that `mem2reg` removed gets the next point.
    pub fn point<'a>(&self, place: impl Into<Value<'a>>) -> Result<Point, Error> {
        let (version, index) = self.origin(place.into(), |origins| &origins.points)?;
        Ok(self.point_at(version, index))
    }

    /// What an argument or an instruction's result has become, in a function as for
    /// [`point`](Self::point). A load that `mem2reg` removed gets the value that it would have read.
    pub fn local<'a>(&self, value: impl Into<Value<'a>>) -> Result<Local, Error> {
        let (version, index) = self.origin(value.into(), |origins| &origins.locals)?;
        let local = Local::new(version, index);
        self.index_of(local).map(|_| local)
    }

    /// Finds a point by its number, the name of its instruction or the name of its block.
    pub fn find_point(&self, version: Version, name: &str) -> Result<Point, Error> {
        let found = self.listing(version)?.find_point(name);
        Ok(self.point_at(version, found.map_err(Error::Misuse)?))
    }

    /// Finds an argument or an instruction's result by its name, with or without the `%`.
    pub fn find_local(&self, version: Version, name: &str) -> Result<Local, Error> {
        let (listing, name) = (self.listing(version)?, name.trim_start_matches('%'));
        let mut values = listing.view.ssa.values();
        let found = values.find(|&value| listing.name(value).strip_prefix('%') == Some(name));
        let missing = || Error::Misuse(format!("{} has no `%{name}`", label(version)));
        Ok(Local::new(version, found.ok_or_else(missing)?))
    }

    /// The IR of a version, without its OSR points and guards.
    pub fn print(&self, version: Version) -> Result<String, Error> {
        Ok(self.member(version)?.view.function.print())
    }

    pub(super) fn add_family(
        &mut self,
        function: ir::Value,
        anchor: Option<Version>,
    ) -> Result<Version, Error> {
        let (view, origins) = base::import(&self.stash, &self.optimizer, function)?;
        self.families.push(Family {
            tree: Tree::new(view),
            root: self.version(self.members.len()),
            anchor,
            origins,
        });
        Ok(self.add_member(self.families.len() - 1, 0))
    }

    fn add_member(&mut self, family: usize, rank: usize) -> Version {
        self.members.push(Member {
            view: self.families[family].tree.view(rank).clone(),
            family,
            rank,
            checks: Vec::new(),
        });
        self.version(self.members.len() - 1)
    }

    fn origin(
        &self,
        value: Value<'_>,
        table: fn(&Origins) -> &FxHashMap<ir::Value, Index>,
    ) -> Result<(Version, Index), Error> {
        let find = |family: &Family| Some((family.root, *table(&family.origins).get(&value.0)?));
        self.families.iter().rev().find_map(find).ok_or_else(|| {
            Error::Misuse("the value has no counterpart in reachable code of any version".into())
        })
    }

    pub(super) fn version(&self, index: usize) -> Version {
        Version {
            owner: self.id,
            index: index as u32,
        }
    }

    pub(super) fn member(&self, version: Version) -> Result<&Member, Error> {
        let found = self.members.get(version.index as usize);
        found
            .filter(|_| version.owner == self.id)
            .ok_or_else(|| Error::Misuse("the version is not one of this function's".into()))
    }

    /// Of a version that has been checked.
    pub(super) fn view(&self, version: Version) -> &Rc<View> {
        &self.members[version.index as usize].view
    }

    pub(super) fn listing(&self, version: Version) -> Result<Listing<'_>, Error> {
        Ok(Listing::new(&self.member(version)?.view, &label(version)))
    }

    pub(super) fn point_at(&self, version: Version, instruction: Index) -> Point {
        let number = self.view(version).number(instruction) as u32;
        Point { version, number }
    }

    /// The instruction before which code for `point` goes.
    pub(super) fn instruction_at(&self, point: Point) -> Result<Index, Error> {
        let ssa = &self.member(point.version)?.view.ssa;
        let found = ssa.values().nth(ssa.arguments().count() + point.number());
        let found = found.filter(|&found| ssa.is_point(found));
        found.map(|found| ssa.departure(found)).ok_or_else(|| {
            let version = label(point.version);
            Error::Misuse(format!("{version} has no point {}", point.number))
        })
    }

    pub(super) fn index_of(&self, local: Local) -> Result<Index, Error> {
        let view = &self.member(local.version)?.view;
        let has_result =
            |&index: &Index| !view.ssa.is_constant(index) && !view.value(index).ty().is_void();
        let found = view.ssa.values().nth(local.index as usize);
        found.filter(has_result).ok_or_else(|| {
            Error::Misuse("an argument or an instruction with a result is needed".into())
        })
    }

    /// Checks that code at `point` may read `local` and put it in memory.
    pub(super) fn index_at(&self, local: Local, point: Point) -> Result<Index, Error> {
        let (index, instruction) = (self.index_of(local)?, self.instruction_at(point)?);
        let view = self.view(local.version);
        require!(
            local.version == point.version
                && view.ssa.is_available(index, instruction)
                && !view.ssa.effects(index).intransferable,
            "`{}` of {} is not available at point {} of {}",
            view.value(index).print().trim(),
            label(local.version),
            point.number,
            label(point.version)
        );
        Ok(index)
    }

    /// Checks that code of `module` can mix with the versions.
    pub(super) fn check_module(&self, module: ir::ModuleRef) -> Result<(), Error> {
        let (own, layout) = (self.stash.module(), module.data_layout());
        require!(
            module.types() == own.types(),
            "the module is in another LLVM context"
        );
        require!(
            layout.is_empty() || layout == own.data_layout(),
            "the module has another data layout"
        );
        Ok(())
    }

    /// What stands for a constant or a function of the host in the versions.
    pub(super) fn mirror(&self, constant: Value<'_>) -> Result<ir::Value, Error> {
        let constant = constant.0;
        require!(
            constant.ty().types() == self.stash.module().types(),
            "the value is in another LLVM context"
        );
        require!(
            constant.is_constant() && !constant.is_intrinsic(),
            "a constant, or a function that is no intrinsic, is needed"
        );
        self.stash.mirror(constant).map_err(base::foreign_label)
    }
}

impl std::fmt::Debug for Versions<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names = self.members.iter().map(|each| each.view.function.name());
        formatter.debug_list().entries(names).finish()
    }
}

/// Makes the borrow checker insist that the context is still there when the copies are freed.
impl Drop for Versions<'_> {
    fn drop(&mut self) {}
}

/// The first function and the versions that were generated from it, numbered as they were made.
pub fn tree_of<'a>(versions: &'a Versions<'_>) -> &'a Tree {
    &versions.families[0].tree
}

/// What messages call a version.
pub(super) fn label(version: Version) -> String {
    match version.index {
        0 => "base".into(),
        index => format!("version{index}"),
    }
}
