//! Everything that a function does with one of its stack slots.

use std::ops::Range;

use alacarte_ir::{self as ir, Opcode};

pub(crate) struct Access {
    pub user: ir::Value,
    /// The operand that points into the slot, and how far.
    pub pointer: ir::Value,
    pub offset: i64,
    pub touch: Touch,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Touch {
    /// Of these bytes, and with the type of the value if that is a plain one.
    Read(Range<u64>, Option<ir::Type>),
    Write(Range<u64>, Option<ir::Type>),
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
pub(crate) fn accesses(slot: ir::Value) -> Vec<Access> {
    let (mut work, mut all, size) = (vec![(slot, 0_i64)], Vec::new(), slot.allocation_size());
    let module = slot.block().function().module();
    while let Some((pointer, offset)) = work.pop() {
        let bytes = |count: u64| {
            let start = u64::try_from(offset).ok()?;
            Some(start..start.checked_add(count)?).filter(|bytes| bytes.end <= size)
        };
        let typed = |touch: fn(_, _) -> Touch, ty: ir::Type| {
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
    call: ir::Value,
    pointer: ir::Value,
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

/// For a slot of `size` bytes, a bit for each 64th that `bytes` touch, and one for each that they cover.
pub(crate) fn granules(size: u64, bytes: &Range<u64>) -> [u64; 2] {
    let width = size.div_ceil(64).max(1);
    let below = |count: u64| {
        if count >= 64 {
            u64::MAX
        } else {
            (1 << count) - 1
        }
    };
    let end = if bytes.end >= size {
        64
    } else {
        bytes.end / width
    };
    [
        below(bytes.end.div_ceil(width)) & !below(bytes.start / width),
        below(end) & !below(bytes.start.div_ceil(width)),
    ]
}
