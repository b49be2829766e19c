//! Cuts a stack slot into the values that SROA is about to make of it.

use std::ops::Range;

use alacarte_ir as ir;

use crate::model::{Access, Touch};

/// A slot that is larger, or has more pieces, stays in memory.
const LARGEST: u64 = 1024;
const MOST_PIECES: usize = 64;

/// The bytes that are ever written, in pieces with a type each.
pub(super) fn pieces(slot: ir::Value, accesses: &[Access]) -> Option<Vec<(Range<u64>, ir::Type)>> {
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
    let mut take = |bytes: Range<u64>, ty: ir::Type| {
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
