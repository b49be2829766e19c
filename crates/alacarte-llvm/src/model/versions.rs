//! The versions of one function, and the checks on each name that comes back from the host.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering};

use alacarte_core::{Blocker, FrameState, Identity, Value as Index};
use alacarte_emit::Locals;
use alacarte_ir::{self as ir, Obstacle, PrivateModule, Rooted};
use alacarte_observe::{Listing, Listings, Optimizer, Tree, View};
use rustc_hash::FxHashMap;

use super::{Callback, Check, Origins, Resource, Scope};
use crate::error::require;
use crate::{Error, Point, Version};

/// A tree of versions of one function, between any two of which a running activation can move.
///
/// It works on private copies in the host's LLVM context, and touches a module of the host only
/// during a call that is given one. So the host may optimize, compile or free its modules at any
/// time, and emitted code outlives the `Versions`. Only the context must outlive it.
///
/// | Step | Methods |
/// |---|---|
/// | Make versions | [`new`](Self::new), [`take`](Self::take), [`optimize`](Self::optimize), [`specialize`](Self::specialize), [`adopt`](Self::adopt) |
/// | Name places and values | [`point`](Self::point), [`local`](Self::local), [`find_point`](Self::find_point), [`find_local`](Self::find_local), [`follow`](Self::follow), [`live_values`](Self::live_values) |
/// | Plan | [`menu`](Self::menu), [`plan`](Self::plan), [`describe`](Self::describe), [`map`](Self::map) |
/// | Insert OSR points | [`insert`](Self::insert), [`insert_open`](Self::insert_open), [`arm`](Self::arm), [`notify`](Self::notify) |
/// | Leave for the host's code | [`exit`](Self::exit), [`exit_to`](Self::exit_to), [`exit_from`](Self::exit_from), [`insert_exit`](Self::insert_exit), [`insert_guard`](Self::insert_guard) |
/// | Get code | [`emit`](Self::emit), [`emit_last`](Self::emit_last), [`emit_target`](Self::emit_target), [`emit_entry`](Self::emit_entry), [`emit_continuation`](Self::emit_continuation), [`emit_resumption`](Self::emit_resumption) |
/// | Free | [`remove`](Self::remove), [`remove_points`](Self::remove_points), [`retire`](Self::retire) |
pub struct Versions<'ctx> {
    pub(crate) id: u32,
    /// By index. An index is never used again, so a name that has outlived its version is an error.
    pub(crate) all: BTreeMap<u32, VersionData>,
    pub(crate) next_index: u32,
    /// By the index of the root.
    pub(crate) lineages: BTreeMap<u32, Lineage>,
    pub(crate) listener: Option<Callback>,
    pub(crate) optimizer: OnceCell<Optimizer>,
    /// Last, since all of the above point into it.
    pub(crate) private: PrivateModule,
    pub(crate) context: PhantomData<&'ctx ()>,
}

pub(crate) struct VersionData {
    pub view: Rc<View>,
    pub parent: Option<Version>,
    pub lineage: u32,
    /// Its number in the lineage's tree. One that differs from its parent only by its checks has
    /// the parent's.
    pub node: usize,
    pub checks: Vec<Check>,
    /// What its checks use while they run, each with the version that its check leads to.
    pub resources: Vec<(Version, Resource)>,
    pub identity: OnceCell<Identity>,
    pub locals: OnceCell<Locals>,
    pub fingerprint: OnceCell<u64>,
    pub numbering: OnceCell<u64>,
}

/// A function of the host, and the versions that were generated from it.
pub(crate) struct Lineage {
    pub tree: Tree,
    pub origins: Origins,
    /// The hand-written plans between the root and its parent, by the version and the point left.
    pub manual: FxHashMap<(Version, Index), FrameState>,
    /// Functions that never run, and whose calls and constants those plans borrow.
    pub scaffolds: Vec<(View, Erased, Vec<Rooted>)>,
    /// After the tree, which still looks at it when it is dropped.
    pub _root: Erased,
}

/// A function that is erased when this is dropped.
pub(crate) struct Erased(pub ir::Value);

impl Drop for Erased {
    fn drop(&mut self) {
        self.0.erase_global();
    }
}

/// The first of `count` numbers that no other owner of versions has.
pub(crate) fn new_owners(count: u32) -> u32 {
    static NEXT: AtomicU32 = AtomicU32::new(1);
    NEXT.fetch_add(count, Ordering::Relaxed)
}

impl VersionData {
    pub fn identity(&self) -> &Identity {
        self.identity.get_or_init(|| Identity::new(&self.view.ssa))
    }

    /// The state in which a frame leaves `instruction` and lands there, with `wanted` as well.
    pub fn state_in_place(
        &self,
        instruction: Index,
        wanted: &[Index],
    ) -> Result<FrameState, Blocker> {
        self.identity().plan(&self.view.ssa, instruction, wanted)
    }
}

impl Versions<'_> {
    pub(crate) fn version(&self, index: u32) -> Version {
        Version {
            owner: self.id,
            index,
        }
    }

    pub(crate) fn data(&self, version: Version) -> Result<&VersionData, Error> {
        require!(
            version.owner == self.id && version.index < self.next_index,
            "the version is not one of this function's"
        );
        let removed = || Error::Misuse(format!("{} has been removed", version.label()));
        self.all.get(&version.index).ok_or_else(removed)
    }

    pub(crate) fn data_mut(&mut self, version: Version) -> Result<&mut VersionData, Error> {
        self.data(version)?;
        Ok(self.all.get_mut(&version.index).expect("it was just found"))
    }

    /// Of a version that has been checked.
    pub(crate) fn view(&self, version: Version) -> &Rc<View> {
        &self.all[&version.index].view
    }

    /// All that a plan can borrow instructions and constants from.
    pub(crate) fn views(&self) -> Vec<&View> {
        let scaffolds = self.lineages.values().flat_map(|each| &each.scaffolds);
        let versions = self.all.values().map(|data| &*data.view);
        versions.chain(scaffolds.map(|(view, ..)| view)).collect()
    }

    pub(crate) fn listing(&self, version: Version) -> Result<Listing<'_>, Error> {
        Ok(Listing::new(&self.data(version)?.view, &version.label()))
    }

    pub(crate) fn listings(&self) -> Listings<'_> {
        let labels = self.all.keys().map(|&index| self.version(index).label());
        let labels = labels.chain(std::iter::repeat_with(|| "a hand-written plan".to_owned()));
        let views = self.views().into_iter().zip(labels);
        Listings(
            views
                .map(|(view, label)| Listing::new(view, &label))
                .collect(),
        )
    }

    pub(crate) fn infeasible(&self, point: Point, blocker: Blocker) -> Error {
        Self::explain(&self.listings(), point, blocker)
    }

    pub(crate) fn explain(listings: &Listings<'_>, point: Point, blocker: Blocker) -> Error {
        Error::Infeasible {
            point: point.number(),
            kind: blocker.name(),
            reason: listings.reason(blocker),
        }
    }

    pub(crate) fn point_at(&self, version: Version, instruction: Index) -> Point {
        let number = self.view(version).number(instruction) as u32;
        Point { version, number }
    }

    /// Checks that code of `module` can mix with the versions.
    pub(crate) fn check_module(&self, module: ir::ModuleRef) -> Result<(), Error> {
        let (own, layout) = (self.private.module(), module.data_layout());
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

    pub(crate) fn foreign_label(Obstacle(owner): Obstacle) -> Error {
        Error::Misuse(format!("a label of `{owner}` is used outside it"))
    }

    /// The point of `check` must have been checked.
    pub(crate) fn note(&mut self, check: Check) {
        let data = self.all.get_mut(&check.point.version.index);
        data.expect("the point has been checked").checks.push(check);
    }
}

impl Scope for Versions<'_> {
    fn view_of(&self, version: Version) -> Result<&View, Error> {
        Ok(&self.data(version)?.view)
    }

    fn types(&self) -> ir::Types {
        self.private.module().types()
    }

    fn root(&self, constant: ir::Value) -> Result<Rooted, Error> {
        self.private.import(constant).map_err(Self::foreign_label)
    }
}

impl std::fmt::Debug for Versions<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names = self.all.values().map(|each| each.view.function.name());
        formatter.debug_list().entries(names).finish()
    }
}

/// Makes the borrow checker insist that the context is still there when the copies are freed.
impl Drop for Versions<'_> {
    fn drop(&mut self) {}
}
