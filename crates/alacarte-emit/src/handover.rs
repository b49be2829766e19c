//! Writes and reads the values of a layout.

use alacarte_core::Value;
use alacarte_ir::{self as ir, Builder};
use alacarte_observe::{Derivation, Selectors, View};
use rustc_hash::FxHashMap;

use crate::layout::{Layout, Passing, Slots, VA_LIST, alignment};

impl Layout {
    /// Fills `buffer` with what `given` has for the values of `view`, and returns the arguments of
    /// the continuation. With `in_memory`, managed pointers go into the buffer as well.
    pub(crate) fn write(
        &self,
        builder: &Builder,
        view: &View,
        given: &dyn Fn(Value) -> ir::Value,
        buffer: ir::Value,
        in_memory: bool,
    ) -> Vec<ir::Value> {
        if self.is_variadic {
            let list = builder.offset(buffer, VA_LIST.start);
            builder.call_intrinsic("llvm.va_start", &[list.ty()], &[list]);
        }
        let parameters = self.parameters(builder.types).into_iter();
        let mut arguments: Vec<_> = parameters.map(ir::Type::zero).collect();
        arguments[0] = buffer;
        let is_written =
            |passing| passing != Passing::Fresh && (in_memory || passing != Passing::Derived);
        for entry in self.entries.iter().filter(|each| is_written(each.passing)) {
            let value = given(entry.value);
            let put = |value: ir::Value, offset: u64| {
                let store = builder.store(value, builder.offset(buffer, entry.offset + offset));
                store.set_alignment(alignment(builder.module, value.ty()));
                // Otherwise the vectorizer packs these cold stores, and with them the hot code that feeds them.
                store.set_volatile();
            };
            match entry.passing {
                Passing::Selector => write_selector(builder, &view.selectors, value, put),
                Passing::Managed(index) if !in_memory => {
                    arguments[self.parameter(value.ty(), index)] = value;
                }
                Passing::Movable(size) if self.copies(entry.passing, Slots::CopiedBySource) => {
                    put(copy_slot(builder, view.value(entry.value), value, size), 0);
                }
                _ => put(value, 0),
            }
        }
        arguments
    }

    /// Gets `values` of `source` at the start of a continuation of `target`. Fails with those that
    /// do not cross.
    pub(crate) fn read(
        &self,
        builder: &Builder,
        [source, target]: [&View; 2],
        values: &[Value],
    ) -> Result<FxHashMap<Value, ir::Value>, Vec<Value>> {
        let (mut known, mut missing) = (FxHashMap::default(), Vec::new());
        for value in crate::layout::ingredients(source, values) {
            match self.read_one(builder, [source, target], value) {
                Some(read) => _ = known.insert(value, read),
                None => missing.push(value),
            }
        }
        if !missing.is_empty() {
            return Err(missing);
        }
        let mut work = values.to_vec();
        while let Some(&value) = work.last() {
            match derive(builder, source, &known, value) {
                Ok(derived) => _ = known.insert(work.pop().unwrap_or(value), derived),
                Err(first) => work.push(first),
            }
        }
        Ok(known)
    }

    fn read_one(
        &self,
        builder: &Builder,
        [source, target]: [&View; 2],
        value: Value,
    ) -> Option<ir::Value> {
        let (entry, original) = (self.entry(value)?, source.value(value));
        let function = builder.block().function();
        let get = |ty: ir::Type, offset: u64| {
            let address = builder.offset(function.argument(0), entry.offset + offset);
            let load = builder.load(ty, address);
            load.set_alignment(alignment(builder.module, ty));
            load
        };
        let read = match entry.passing {
            Passing::Fresh => builder.insert_in_entry(original.clone_instruction()),
            Passing::Managed(index) => {
                function.argument(self.parameter(original.ty(), index) as u32)
            }
            Passing::Selector => read_selector(builder, target, original.ty(), get),
            Passing::Movable(size) if self.copies(entry.passing, Slots::CopiedByTarget) => {
                copy_slot(builder, original, get(original.ty(), 0), size)
            }
            Passing::Derived => return None,
            Passing::AsIs | Passing::Movable(_) => get(original.ty(), 0),
        };
        read.set_name(original.name_bytes());
        Some(read)
    }
}

/// Has `put` store a selector, or its pair with an exception, at offsets into two words.
pub fn write_selector(
    builder: &Builder,
    selectors: &Selectors,
    value: ir::Value,
    put: impl Fn(ir::Value, u64),
) {
    if value.ty().bits().is_some() {
        return put(selectors.export(builder, value), 0);
    }
    put(selectors.export(builder, builder.extract(value, 1)), 0);
    put(builder.extract(value, 0), 8);
}

/// The reverse, in a copy of `target`.
pub fn read_selector(
    builder: &Builder,
    target: &View,
    ty: ir::Type,
    get: impl Fn(ir::Type, u64) -> ir::Value,
) -> ir::Value {
    let selector = (target.selectors).import(builder, get(builder.types.int(64), 0));
    ty.parts().first().map_or(selector, |&pointer| {
        builder.replace(
            builder.replace(ty.poison(), 0, get(pointer, 8)),
            1,
            selector,
        )
    })
}

/// Computes a derived pointer, or fails with a value that must be known first.
fn derive(
    builder: &Builder,
    view: &View,
    known: &FxHashMap<Value, ir::Value>,
    value: Value,
) -> Result<ir::Value, Value> {
    let get = |value: Value| match view.ssa.is_constant(value) {
        true => Ok(view.value(value)),
        false => known.get(&value).copied().ok_or(value),
    };
    let original = view.value(value);
    get(value).or_else(|_| match view.managed.derivation(original) {
        Some(Derivation::Same(other)) => view.find(other).map_or(Ok(other), get),
        _ => {
            let operands = view.ssa.operands(value).iter().copied().map(get);
            let operands: Vec<_> = operands.collect::<Result<_, _>>()?;
            let copy = original.clone_instruction();
            (0..)
                .zip(operands)
                .for_each(|(index, operand)| copy.set_operand(index, operand));
            Ok(builder.insert(copy, original.name_bytes()))
        }
    })
}

/// A new slot like `slot`, with the contents at `address`.
fn copy_slot(builder: &Builder, slot: ir::Value, address: ir::Value, size: u64) -> ir::Value {
    let copy = builder.insert_in_entry(slot.clone_instruction());
    builder.copy_bytes(copy, address, size);
    copy
}
