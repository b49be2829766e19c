//! Finds the pointers that a collector may move, and those that point into the middle of an object.
//!
//! A *managed* pointer is one of a non-integral address space, or, in a function with a `gc`
//! strategy, of any address space but the ordinary ones. A collector takes each parameter for the
//! *base* of an object. So a *derived* pointer never crosses a transition: what it was computed from
//! does, and the other side computes it again.
//!
//! ```llvm
//! %object = load ptr addrspace(1), ptr %root              ; a base
//! %field = getelementptr i8, ptr addrspace(1) %object, 8  ; derived
//! ```

use alacarte_ir::{self as ir, Builder, Opcode};
use rustc_hash::{FxHashMap, FxHashSet};

/// From here on, address spaces name x86's segments and pointer widths.
const FIRST_SEGMENT: u32 = 256;

pub struct Managed {
    function: ir::Value,
    /// The address spaces of the function's bases, in ascending order.
    pub spaces: Vec<u32>,
    derived: FxHashMap<ir::Value, Derivation>,
    /// Whether the function can have managed pointers at all.
    is_possible: bool,
}

/// How to get a derived pointer again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Derivation {
    /// By running its instruction, whose first operand is the pointer.
    Redo,
    /// It is a φ or a `select` of this value alone.
    Same(ir::Value),
    /// There is no way.
    Unknown,
}

impl Managed {
    pub(crate) fn of(function: ir::Value) -> Self {
        let mut this = Self {
            function,
            spaces: Vec::new(),
            derived: FxHashMap::default(),
            is_possible: function.has_collector()
                || function.module().data_layout().contains("ni:"),
        };
        if this.is_possible {
            this.find_derived();
            let values = function.arguments().chain(function.instructions());
            let bases = values.filter(|&v| this.is_pointer(v.ty()) && this.derivation(v).is_none());
            let mut spaces: Vec<u32> = bases.map(|base| base.ty().address_space()).collect();
            spaces.sort_unstable();
            spaces.dedup();
            this.spaces = spaces;
        }
        this
    }

    /// Whether the function has no derived pointer.
    pub(crate) fn is_empty(&self) -> bool {
        self.derived.is_empty()
    }

    pub fn is_pointer(&self, ty: ir::Type) -> bool {
        let is_managed = |space: u32| {
            self.function.module().is_non_integral(space)
                || self.function.has_collector() && (1..FIRST_SEGMENT).contains(&space)
        };
        self.is_possible && ty.is_pointer() && is_managed(ty.address_space())
    }

    /// `None` unless `value` is a derived pointer.
    pub fn derivation(&self, value: ir::Value) -> Option<Derivation> {
        self.derived.get(&value).copied()
    }

    /// The base of a derived pointer, or else `value` itself.
    pub fn base(&self, mut value: ir::Value) -> ir::Value {
        loop {
            value = match self.derivation(value) {
                Some(Derivation::Redo) => value.operand(0),
                Some(Derivation::Same(other)) => other,
                Some(Derivation::Unknown) | None => return value,
            };
        }
    }

    /// Whether `value` has managed pointers that can neither be parameters nor be derived again.
    pub(crate) fn is_stuck(&self, value: ir::Value) -> bool {
        fn has_one(managed: &Managed, ty: ir::Type) -> bool {
            let mut parts = ty.parts().into_iter();
            parts.any(|part| managed.is_pointer(part) || has_one(managed, part))
        }
        self.is_possible
            && (has_one(self, value.ty())
                || self.derivation(self.base(value)) == Some(Derivation::Unknown))
    }

    /// Whether the result of `instruction` depends on where an object happens to be.
    pub(crate) fn reveals_address(&self, instruction: ir::Value) -> bool {
        let is_cast = || {
            let opcode = instruction.opcode();
            matches!(
                opcode,
                Some(Opcode::LLVMPtrToInt | Opcode::LLVMPtrToAddr | Opcode::LLVMAddrSpaceCast)
            )
        };
        self.is_possible
            && is_cast()
            && self.is_pointer(instruction.operand(0).ty())
            && !self.is_pointer(instruction.ty())
    }

    fn find_derived(&mut self) {
        let mut work = Vec::new();
        for value in self.function.instructions() {
            if !self.is_pointer(value.ty()) {
                continue;
            }
            let derivation = match value.opcode() {
                // The vector may be one of derived pointers.
                Some(Opcode::LLVMExtractElement) if !value.operand(0).is(Opcode::LLVMLoad) => {
                    Derivation::Unknown
                }
                _ if is_step(value) && self.is_pointer(value.operand(0).ty()) => Derivation::Redo,
                _ => continue,
            };
            self.derived.insert(value, derivation);
            work.push(value);
        }
        let mut merges = Vec::new();
        while let Some(value) = work.pop() {
            for user in value.users().filter(|&user| is_merge(user)) {
                if self.derived.insert(user, Derivation::Unknown).is_none() {
                    work.push(user);
                    merges.push(user);
                }
            }
        }
        for merge in merges {
            if let [only] = upstream(&[merge], is_merge)[..] {
                self.derived.insert(merge, Derivation::Same(only));
            }
        }
        // Unreachable code may define a pointer in terms of itself.
        for value in self.derived.keys().copied().collect::<Vec<_>>() {
            let passes =
                |v: ir::Value| self.derivation(v).is_some_and(|d| d != Derivation::Unknown);
            if upstream(&[value], passes).is_empty() {
                self.derived.insert(value, Derivation::Unknown);
            }
        }
    }
}

fn is_merge(value: ir::Value) -> bool {
    matches!(value.opcode(), Some(Opcode::LLVMPHI | Opcode::LLVMSelect))
}

/// Whether the result points into the same object as the first operand.
fn is_step(value: ir::Value) -> bool {
    const INTRINSICS: [&str; 3] = ["ptrmask", "launder.invariant", "strip.invariant"];
    is_linear(value)
        || value.is(Opcode::LLVMFreeze)
        || INTRINSICS.iter().any(|name| value.calls_intrinsic(name))
}

/// Whether the result is the first operand plus a number of bytes.
fn is_linear(value: ir::Value) -> bool {
    matches!(
        value.opcode(),
        Some(Opcode::LLVMGetElementPtr | Opcode::LLVMAddrSpaceCast | Opcode::LLVMBitCast)
    )
}

/// The pointers that a merge or a step takes.
fn sources(value: ir::Value) -> Vec<ir::Value> {
    match value.opcode() {
        Some(Opcode::LLVMPHI) => value.operands().collect(),
        Some(Opcode::LLVMSelect) => value.operands().skip(1).collect(),
        _ => vec![value.operand(0)],
    }
}

/// The values that reach `starts` through those that `passes` accepts.
fn upstream(starts: &[ir::Value], passes: impl Fn(ir::Value) -> bool) -> Vec<ir::Value> {
    let (mut work, mut ends, mut seen) = (starts.to_vec(), Vec::new(), FxHashSet::default());
    while let Some(value) = work.pop() {
        match seen.insert(value).then(|| passes(value)) {
            Some(true) => work.extend(sources(value)),
            Some(false) => ends.push(value),
            None => {}
        }
    }
    ends
}

/// Turns each φ and `select` of derived pointers into one of bases and one of offsets.
///
/// ```llvm
/// %cursor = phi ptr addrspace(1) [%first, %entry], [%next, %loop]
/// ; becomes
/// %cursor.base = phi ptr addrspace(1) [%array, %entry], [%cursor.base, %loop]
/// %cursor.offset = phi i64 [16, %entry], [%further, %loop]
/// %cursor = getelementptr i8, ptr addrspace(1) %cursor.base, i64 %cursor.offset
/// ```
///
/// If the bases are of several types, or an offset is unknown, the merges stay and cannot cross.
pub(crate) fn split_merges(function: ir::Value) {
    let managed = Managed::of(function);
    if managed.is_empty() {
        return;
    }
    let is_derived = |value: ir::Value| managed.derivation(value).is_some();
    let instructions = function.instructions();
    let merges: Vec<_> = instructions
        .filter(|&v| is_merge(v) && is_derived(v))
        .collect();
    let mut bases = upstream(&merges, |v| is_derived(v) && (is_merge(v) || is_linear(v)));
    bases.retain(|base| !base.is_constant());
    let Some(ty) = bases.first().map(|base| base.ty()) else {
        return;
    };
    let is_known = |&base: &ir::Value| base.ty() == ty && !is_derived(base);
    let has_no_base = |&merge: &ir::Value| {
        let mut taken = sources(merge).into_iter();
        taken.any(|v| !is_merge(v) && managed.derivation(v) == Some(Derivation::Unknown))
    };
    if !bases.iter().all(is_known) || merges.iter().any(has_no_base) {
        return;
    }
    let builder = Builder::new(function.module());
    let word = builder.types.int(64);
    let mut parts: FxHashMap<ir::Value, [ir::Value; 2]> = FxHashMap::default();
    for &merge in &merges {
        builder.before(merge);
        let new = [(ty, ".base"), (word, ".offset")].map(|(ty, suffix)| {
            let part = match merge.is(Opcode::LLVMPHI) {
                true => builder.phi(ty),
                false => builder.empty_select(merge.operand(0), ty),
            };
            part.set_name([&merge.name_bytes()[..], suffix.as_bytes()].concat());
            part
        });
        parts.insert(merge, new);
    }
    for &merge in &merges {
        let blocks: Vec<_> = match merge.is(Opcode::LLVMPHI) {
            true => merge.incoming().map(|(block, _)| Some(block)).collect(),
            false => vec![None; 2],
        };
        for ((source, block), index) in sources(merge).into_iter().zip(blocks).zip(1..) {
            let given = split(&builder, &managed, &mut parts, source, ty);
            for (part, given) in parts[&merge].into_iter().zip(given) {
                match block {
                    Some(block) => part.add_incoming(given, block),
                    None => part.set_operand(index, given),
                }
            }
        }
    }
    for merge in merges {
        let ([base, offset], name) = (parts[&merge], merge.name_bytes());
        match merge.is(Opcode::LLVMPHI) {
            true => builder.before(merge.block().first_insertion_point()),
            false => builder.before(merge),
        };
        let base = builder.cast(Opcode::LLVMAddrSpaceCast, base, merge.ty());
        let pointer = builder.advance(base, offset);
        merge.replace_all_uses(pointer);
        merge.erase_instruction();
        pointer.set_name(name);
    }
}

/// The base, of type `ty`, and the offset of `pointer`. `parts` has those of all merges already.
fn split(
    builder: &Builder,
    managed: &Managed,
    parts: &mut FxHashMap<ir::Value, [ir::Value; 2]>,
    mut pointer: ir::Value,
    ty: ir::Type,
) -> [ir::Value; 2] {
    let mut steps = Vec::new();
    while !parts.contains_key(&pointer) && managed.derivation(pointer).is_some() {
        steps.push(pointer);
        pointer = pointer.operand(0);
    }
    let [base, mut offset] = parts.get(&pointer).copied().unwrap_or_else(|| {
        // Only a constant can be of another type, and its cast is a constant too.
        let base = builder.cast(Opcode::LLVMAddrSpaceCast, pointer, ty);
        [base, builder.types.i64(0)]
    });
    for step in steps.into_iter().rev() {
        if step.is(Opcode::LLVMGetElementPtr) {
            let more = step.emit_offset();
            offset = builder.before(step).binary(Opcode::LLVMAdd, offset, more);
        }
        parts.insert(step, [base, offset]);
    }
    [base, offset]
}
