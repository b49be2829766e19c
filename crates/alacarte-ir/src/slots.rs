//! Everything that a function does with one of its stack slots, and the values that it holds there.

use std::ops::Range;

use crate::{Opcode, Type, Value};

pub struct Access {
    pub user: Value,
    /// The operand that points into the slot, and how far.
    pub pointer: Value,
    pub offset: i64,
    pub touch: Touch,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Touch {
    /// Of these bytes, and with the type of the value if that is a plain one.
    Read(Range<u64>, Option<Type>),
    Write(Range<u64>, Option<Type>),
    /// The start or the end of a lifetime.
    Lifetime,
    /// A φ or a `select` that is only loaded from.
    Choice,
    /// An operand of a bundle.
    State,
    Argument,
    Other,
}

/// Looks through constant offsets.
pub fn accesses(slot: Value) -> Vec<Access> {
    let (mut work, mut all, size) = (vec![(slot, 0_i64)], Vec::new(), slot.allocation_size());
    let module = slot.block().function().module();
    while let Some((pointer, offset)) = work.pop() {
        let bytes = |count: u64| {
            let start = u64::try_from(offset).ok()?;
            Some(start..start.checked_add(count)?).filter(|bytes| bytes.end <= size)
        };
        let typed = |touch: fn(_, _) -> Touch, ty: Type| {
            let is_plain = !ty.is_aggregate() && ty.bits().is_none_or(|bits| bits % 8 == 0);
            Some(touch(
                bytes(module.stored_size_of(ty))?,
                is_plain.then_some(ty),
            ))
        };
        for user in pointer.users() {
            let mut add = |touch: Option<Touch>| {
                let touch = touch.unwrap_or(Touch::Other);
                all.push(Access {
                    user,
                    pointer,
                    offset,
                    touch,
                });
            };
            match user.opcode() {
                Some(Opcode::LLVMGetElementPtr) => {
                    match user
                        .constant_offset()
                        .and_then(|more| offset.checked_add(more))
                    {
                        Some(offset) => work.push((user, offset)),
                        None => add(None),
                    }
                }
                Some(Opcode::LLVMLoad) if !user.traits().ordered => {
                    add(typed(Touch::Read, user.ty()))
                }
                Some(Opcode::LLVMStore) if user.operand(0) != pointer && !user.traits().ordered => {
                    add(typed(Touch::Write, user.operand(0).ty()));
                }
                Some(Opcode::LLVMPHI | Opcode::LLVMSelect) => {
                    let is_loaded = user.users().all(|each| each.is(Opcode::LLVMLoad));
                    add(is_loaded.then_some(Touch::Choice));
                }
                Some(Opcode::LLVMCall | Opcode::LLVMInvoke) => {
                    call_touches(user, pointer, &bytes)
                        .into_iter()
                        .for_each(add);
                }
                _ => add(None),
            }
        }
    }
    all
}

fn call_touches(
    call: Value,
    pointer: Value,
    bytes: &dyn Fn(u64) -> Option<Range<u64>>,
) -> Vec<Option<Touch>> {
    if call.call_arguments().all(|each| each != pointer) {
        return vec![
            call.bundle()
                .filter(|_| call.callee() != Some(pointer))
                .map(|_| Touch::State),
        ];
    }
    let name = call.called_intrinsic().unwrap_or_default();
    if name.starts_with("lifetime.") {
        return vec![Some(Touch::Lifetime)];
    }
    if !["memcpy.p", "memmove.p", "memset.p"]
        .iter()
        .any(|each| name.starts_with(each))
    {
        return vec![Some(Touch::Argument)];
    }
    let count = call
        .operand(2)
        .as_integer()
        .filter(|_| !call.traits().ordered);
    let touches: [fn(_, _) -> Touch; 2] = [Touch::Write, Touch::Read];
    let own = call
        .operands()
        .zip(touches)
        .filter(|&(operand, _)| operand == pointer);
    own.map(|(_, touch)| Some(touch(bytes(count?)?, None)))
        .collect()
}

/// A slot that is larger, or has more pieces, stays in memory.
const LARGEST: u64 = 1024;
const MOST_PIECES: usize = 64;

/// The bytes that are ever written, cut into the values that SROA would make of them.
pub fn pieces(slot: Value, accesses: &[Access]) -> Option<Vec<(Range<u64>, Type)>> {
    let (size, module) = (slot.allocation_size(), slot.block().function().module());
    if size > LARGEST {
        return None;
    }
    let (mut is_wanted, mut typed) = (vec![false; size as usize], Vec::new());
    let indices = |bytes: &Range<u64>| bytes.start as usize..bytes.end as usize;
    for access in accesses {
        if let Touch::Write(bytes, _) = &access.touch {
            is_wanted[indices(bytes)].fill(true);
        }
        if let Touch::Read(bytes, Some(ty)) | Touch::Write(bytes, Some(ty)) = &access.touch {
            typed.push((bytes.clone(), *ty));
        }
    }
    // One poison byte would spoil a whole wide value, so the narrowest accesses decide.
    typed.sort_by_key(|(bytes, _)| (bytes.end - bytes.start, bytes.start));
    let mut pieces = Vec::new();
    let mut take = |bytes: Range<u64>, ty: Type| {
        let own = is_wanted.get_mut(indices(&bytes));
        if let Some(own) = own.filter(|own| !own.is_empty() && own.iter().all(|&each| each)) {
            own.fill(false);
            pieces.push((bytes, ty));
        }
    };
    typed.into_iter().for_each(|(bytes, ty)| take(bytes, ty));
    let widest = u64::from(slot.alignment()).min(8);
    for start in 0..size {
        let part = module.part_at(slot.allocated_type(), start);
        let part = part.filter(|part| part.bits().is_none_or(|bits| bits > 8 && bits % 8 == 0));
        let widths = [8, 4, 2, 1]
            .into_iter()
            .filter(|&width| width <= widest && start % width == 0);
        for ty in part
            .into_iter()
            .chain(widths.map(|width| module.types().int(8 * width as u32)))
        {
            take(start..start + module.stored_size_of(ty), ty);
        }
    }
    pieces.sort_by_key(|(bytes, _)| bytes.start);
    (pieces.len() <= MOST_PIECES).then_some(pieces)
}

/// The copy from a constant that is all that ever writes a slot. LLVM reads the constant instead.
pub fn only_copy(accesses: &[Access]) -> Option<Value> {
    let users = |is_wanted: fn(&Touch) -> bool| {
        let wanted = accesses.iter().filter(move |each| is_wanted(&each.touch));
        wanted.map(|each| each.user)
    };
    let is_copy = |user: Value| {
        let source = user.calls_intrinsic("memcpy").then(|| user.operand(1));
        source.is_some_and(|source| source.is_variable() && source.is_read_only())
    };
    let only_reads = |user: Value| {
        user.is(Opcode::LLVMGetElementPtr) && user.users().all(|each| each.is(Opcode::LLVMLoad))
    };
    let mut writes = users(|touch| matches!(touch, Touch::Write(..) | Touch::Argument));
    let copy = writes.next().filter(|&copy| is_copy(copy))?;
    (writes.next().is_none() && users(|touch| *touch == Touch::Other).all(only_reads))
        .then_some(copy)
}
