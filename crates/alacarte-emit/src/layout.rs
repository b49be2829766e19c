//! Where each value is while it crosses a transition.
//!
//! Most are in a buffer in the source's frame. It starts with its own capacity, so that a
//! continuation can tell whether it may reuse it. In a variadic function a fresh `va_list` follows,
//! since `va_start` works only in the first frame. Managed pointers are further arguments instead,
//! where a collector's lowering sees them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use alacarte_core::Value;
use alacarte_ir as ir;
use alacarte_observe::{Derivation, View};

/// It names no LLVM object, so it can go to another thread.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    /// In the order of their values.
    pub(crate) entries: Vec<Entry>,
    pub(crate) size: u64,
    pub(crate) is_variadic: bool,
    /// By address space: how many managed pointers are passed. Those that no entry takes are null.
    pub(crate) arguments: BTreeMap<u32, usize>,
    pub slots: Slots,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub value: Value,
    pub passing: Passing,
    pub offset: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    /// The value itself crosses. For an `alloca`, both frames then share its memory.
    AsIs,
    /// An `alloca` whose lifetime has not begun, and whose address nothing knows from an earlier one.
    /// The continuation makes one of its own.
    Fresh,
    /// An `alloca` of this size whose address nothing else knows, so that a copy is as good.
    Movable(u64),
    /// An exception's selector, which crosses as a word that all functions understand. If it is
    /// paired with the exception, that follows in a second word.
    Selector,
    /// A managed pointer, which is this argument among those of its address space.
    Managed(usize),
    /// A derived pointer. Only an interpreter gets it, and a continuation computes it again.
    Derived,
}

/// What becomes of the stack slots whose address nothing else knows.
///
/// A slot that two frames share cannot live in registers in either. But a continuation with slots of
/// its own needs its frame until the function returns, so each such transition takes stack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Slots {
    /// All stay where they are, and any number of transitions take constant stack.
    #[default]
    Shared,
    /// The continuation copies those of up to 16 KiB. This suits leaving for optimized code.
    CopiedByTarget,
    /// The exit passes copies of those of up to 128 bytes. This suits leaving optimized code.
    CopiedBySource,
}

pub(crate) const ALIGNMENT: u32 = 16;
pub const VA_LIST: Range<u64> = 16..48;
/// A tail call needs the caller's own parameters, so managed pointers go in groups. One group fills
/// the registers that the buffer leaves.
const GROUP: usize = 5;

/// What must cross for `values` to arrive, in ascending order: each of them, or else what a derived
/// pointer is computed from.
pub fn ingredients(view: &View, values: &[Value]) -> Vec<Value> {
    let (mut work, mut seen) = (values.to_vec(), BTreeSet::new());
    while let Some(value) = work.pop() {
        if !view.ssa.is_constant(value) && seen.insert(value) {
            match view.managed.derivation(view.value(value)) {
                Some(Derivation::Redo) => work.extend(view.ssa.operands(value)),
                Some(Derivation::Same(other)) => work.extend(view.find(other)),
                Some(Derivation::Unknown) | None => {}
            }
        }
    }
    seen.retain(|&value| view.managed.derivation(view.value(value)).is_none());
    seen.into_iter().collect()
}

impl Layout {
    /// For `values` of `view`, with all stack slots shared.
    pub fn shared(view: &View, values: &[Value]) -> Self {
        Self::new(view, values, Slots::Shared, |_| Passing::AsIs)
    }

    /// `passing` is asked about each value that goes into the buffer.
    pub fn new(
        view: &View,
        values: &[Value],
        slots: Slots,
        passing: impl Fn(Value) -> Passing,
    ) -> Self {
        let module = view.function.module();
        let is_variadic = view.function.content_type().is_variadic();
        let mut size = if is_variadic { VA_LIST.end } else { 8 };
        let mut arguments: BTreeMap<_, _> = view.managed.spaces.iter().map(|&s| (s, 0)).collect();
        let place = |value: Value| {
            let mut ty = view.value(value).ty();
            let passing = if view.selectors.carries(view.value(value)) {
                ty = module.types().int(64).array(2);
                Passing::Selector
            } else if view.managed.derivation(view.value(value)).is_some() {
                Passing::Derived
            } else if view.managed.is_pointer(ty) {
                let count = arguments.entry(ty.address_space()).or_insert(0);
                *count += 1;
                Passing::Managed(*count - 1)
            } else {
                passing(value)
            };
            // A managed pointer has a place too, which only an interpreter's exit fills.
            let offset = size.next_multiple_of(alignment(module, ty).into());
            if passing != Passing::Fresh {
                size = offset + module.size_of(ty);
            }
            Entry {
                value,
                passing,
                offset,
            }
        };
        let mut all = [values, &ingredients(view, values)].concat();
        all.sort_unstable();
        all.dedup();
        let entries = all.into_iter().map(place).collect();
        (arguments.values_mut()).for_each(|count| *count = (*count).max(1).next_multiple_of(GROUP));
        Self {
            entries,
            size,
            is_variadic,
            arguments,
            slots,
        }
    }

    /// Moves each entry to where a source that is not ours to lay out has it, in `size` bytes.
    pub fn rearrange(&mut self, size: u64, offset: impl Fn(Value) -> Option<u64>) -> Option<()> {
        self.size = size;
        (self.entries.iter_mut())
            .try_for_each(|entry| offset(entry.value).map(|found| entry.offset = found))
    }

    /// Each value that crosses, how it does, and its place in the buffer.
    pub fn entries(&self) -> impl Iterator<Item = (Value, Passing, u64)> {
        (self.entries.iter()).map(|entry| (entry.value, entry.passing, entry.offset))
    }

    /// The bytes of the buffer.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Whether both frames use the source's memory for a slot that crosses in this way.
    pub fn shares(&self, passing: Passing) -> bool {
        passing != Passing::Fresh && !self.copies(passing, Slots::CopiedBySource)
    }

    /// Adds null arguments, so that this layout has at least those of `other`.
    pub fn widen_to(&mut self, other: &Self) {
        for (&space, &count) in &other.arguments {
            let own = self.arguments.entry(space).or_default();
            *own = count.max(*own);
        }
    }

    /// The parameters of a continuation.
    pub fn parameters(&self, types: ir::Types) -> Vec<ir::Type> {
        let group = |(&space, &count): (&u32, &usize)| vec![types.pointer_in(space); count];
        let managed = self.arguments.iter().flat_map(group);
        [types.pointer()].into_iter().chain(managed).collect()
    }

    pub(crate) fn entry(&self, value: Value) -> Option<&Entry> {
        let index = self.entries.binary_search_by_key(&value, |each| each.value);
        index.ok().map(|index| &self.entries[index])
    }

    /// Which parameter is the `index`th managed pointer of the type `ty`.
    pub(crate) fn parameter(&self, ty: ir::Type, index: usize) -> usize {
        let earlier = self.arguments.range(..ty.address_space());
        1 + earlier.map(|(_, count)| count).sum::<usize>() + index
    }

    /// Whether the half of the transition that `half` names copies a slot.
    pub(crate) fn copies(&self, passing: Passing, half: Slots) -> bool {
        let limit = match half {
            Slots::CopiedBySource => 128,
            _ => 16 << 10,
        };
        self.slots == half && matches!(passing, Passing::Movable(size) if size <= limit)
    }
}

pub(crate) fn alignment(module: ir::ModuleRef, ty: ir::Type) -> u32 {
    module.alignment_of(ty).min(ALIGNMENT)
}
