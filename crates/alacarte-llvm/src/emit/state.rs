//! The buffer in which values cross a transition.
//!
//! It starts with its own capacity, so that a continuation can tell whether it may reuse it. In a
//! variadic function a fresh `va_list` follows, since `va_start` works only in the first frame.

use alacarte_core::{Function, Kind, LiveCursor, Value};

use super::Locals;
use crate::ir::{self, Builder};
use crate::view::View;

/// A layout. It names no LLVM object, so it can go to another thread.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct State {
    entries: Vec<Entry>,
    pub(super) size: u64,
    pub(super) is_variadic: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Entry {
    value: Value,
    passing: Passing,
    offset: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    /// The value itself crosses. For an `alloca`, both frames then share its memory.
    AsIs,
    /// An `alloca` whose lifetime has not begun, and whose address nothing knows from an earlier one.
    /// The continuation makes one of its own.
    Unborn,
    /// An `alloca` of this size whose address nothing else knows, so that a copy is as good.
    Movable(u64),
    /// An exception's selector, which crosses as a word that all functions understand. If it is
    /// paired with the exception, that follows in a second word.
    Selector,
}

pub(super) const ALIGNMENT: u32 = 16;
pub(super) const VA_LIST: std::ops::Range<u64> = 16..48;

impl State {
    /// Passes each of `values` as it is.
    pub fn of(source: &View, values: &[Value]) -> Self {
        Self::new(source, values.iter().map(|&value| (value, Passing::AsIs)))
    }

    /// All that the rest of `source` depends on at `point`.
    pub fn at(source: &View, locals: &Locals, live: &mut LiveCursor<'_>, point: Value) -> Self {
        live.seek(point);
        let ssa = &source.ssa;
        let mut values: Vec<Value> = live
            .values()
            .iter()
            .copied()
            .filter(|&value| ssa.matters(value))
            .collect();
        values.sort_unstable();
        Self::new(
            source,
            values
                .into_iter()
                .map(|value| (value, locals.passing(ssa, value, point, live))),
        )
    }

    fn new(source: &View, values: impl Iterator<Item = (Value, Passing)>) -> Self {
        let module = source.function.module();
        let is_variadic = source.function.content_type().is_variadic();
        let mut size = if is_variadic { VA_LIST.end } else { 8 };
        let place = |(value, mut passing)| {
            let mut ty = source.value(value).ty();
            if source.selectors.carries(source.value(value)) {
                (passing, ty) = (Passing::Selector, module.types().int(64).array(2));
            }
            let offset = size.next_multiple_of(alignment(module, ty).into());
            if passing != Passing::Unborn {
                size = offset + module.size_of(ty);
            }
            Entry {
                value,
                passing,
                offset,
            }
        };
        Self {
            entries: values.map(place).collect(),
            size,
            is_variadic,
        }
    }

    pub fn passing(&self, value: Value) -> Option<Passing> {
        self.entries
            .iter()
            .find(|entry| entry.value == value)
            .map(|entry| entry.passing)
    }

    /// The stack slots that cross, and how.
    pub fn slots(&self, source: &Function) -> impl Iterator<Item = (Value, Passing)> {
        let slots = self
            .entries
            .iter()
            .filter(|entry| source.kind(entry.value) == Kind::StaticAlloca);
        slots.map(|entry| (entry.value, entry.passing))
    }

    /// Adds stack slots that the continuation is to make for itself. The layout stays the same.
    pub fn add_unborn(&mut self, slots: impl Iterator<Item = Value>) {
        self.entries.extend(slots.map(|value| Entry {
            value,
            passing: Passing::Unborn,
            offset: 0,
        }));
    }

    /// The same layout for another view of the source. Values that it lacks are left out.
    pub fn renumbered(&self, renumber: impl Fn(Value) -> Option<Value>) -> Self {
        let entries = self.entries.iter().filter_map(|entry| {
            Some(Entry {
                value: renumber(entry.value)?,
                ..*entry
            })
        });
        Self {
            entries: entries.collect(),
            ..*self
        }
    }

    /// A movable slot of at most `copy_limit` bytes is passed as a copy, which leaves the slot
    /// itself free to live in registers.
    pub(super) fn write(
        &self,
        builder: &Builder,
        source: &View,
        buffer: ir::Value,
        copy_limit: u64,
    ) {
        if self.is_variadic {
            let list = builder.offset(buffer, VA_LIST.start);
            builder.call_intrinsic("llvm.va_start", &[list.ty()], &[list]);
        }
        for entry in self
            .entries
            .iter()
            .filter(|entry| entry.passing != Passing::Unborn)
        {
            let original = source.value(entry.value);
            let put = |value: ir::Value, offset: u64| {
                let store = builder.store(value, builder.offset(buffer, entry.offset + offset));
                store.set_alignment(alignment(builder.module, value.ty()));
                // Otherwise the vectorizer packs these cold stores, and with them the hot code that feeds them.
                store.set_volatile();
            };
            let export = |selector| source.selectors.export(builder, selector);
            match entry.passing {
                Passing::Selector if original.ty().bits().is_some() => put(export(original), 0),
                Passing::Selector => {
                    put(export(builder.extract(original, 1)), 0);
                    put(builder.extract(original, 0), 8);
                }
                _ => put(entry.own_copy(builder, original, original, copy_limit), 0),
            }
        }
    }

    /// Reads `value`, if it is in the state. `copy_limit` is as for writing.
    pub(super) fn read(
        &self,
        builder: &Builder,
        [source, target]: [&View; 2],
        buffer: ir::Value,
        value: Value,
        copy_limit: u64,
    ) -> Option<ir::Value> {
        let entry = self.entries.iter().find(|entry| entry.value == value)?;
        let original = source.value(value);
        if entry.passing == Passing::Unborn {
            return Some(builder.insert_in_entry(original.clone_instruction()));
        }
        let get = |ty: ir::Type, offset: u64| {
            let load = builder.load(ty, builder.offset(buffer, entry.offset + offset));
            load.set_alignment(alignment(builder.module, ty));
            load
        };
        if entry.passing == Passing::Selector {
            let selector = target
                .selectors
                .import(builder, get(builder.types.int(64), 0));
            return Some(match original.ty().parts().first() {
                None => selector,
                Some(&pointer) => {
                    let exception = builder.replace(original.ty().poison(), 0, get(pointer, 8));
                    builder.replace(exception, 1, selector)
                }
            });
        }
        let load = get(original.ty(), 0);
        load.set_name(original.name_bytes());
        Some(entry.own_copy(builder, original, load, copy_limit))
    }
}

impl Entry {
    fn own_copy(
        &self,
        builder: &Builder,
        slot: ir::Value,
        address: ir::Value,
        limit: u64,
    ) -> ir::Value {
        match self.passing {
            Passing::Movable(size) if size <= limit && limit > 0 => {
                let copy = builder.insert_in_entry(slot.clone_instruction());
                builder.copy_bytes(copy, address, size);
                copy
            }
            _ => address,
        }
    }
}

fn alignment(module: ir::ModuleRef, ty: ir::Type) -> u32 {
    module.alignment_of(ty).min(ALIGNMENT)
}
