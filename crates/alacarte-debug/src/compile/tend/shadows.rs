//! Lets a stack slot live in registers although markers have its address.
//!
//! They get the address of its *shadow* instead: a slot that the program never touches. Each piece of
//! the shadow is an artificial variable, which is assigned wherever the program writes the original.
//!
//! ```llvm
//! store i32 %sum, ptr %point.y
//! ; becomes, after SROA
//! call void @llvm.sideeffect() [ "deopt"(i32 %sum) ]   ; assigns the piece at offset 4
//! ```

use std::cell::OnceCell;
use std::ops::Range;

use alacarte_ir::slots::{Access, Touch, accesses, pieces};
use alacarte_ir::{Builder, DebugLoc, Opcode, Type, Value, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::address::base;
use crate::analysis::arms::{Arms, may_become_light, restatements};
use crate::analysis::marker::{Marker, is_piece, is_shadow, lose, new_piece, weaken};
use crate::analysis::scopes::{around_all, is_visible};

#[derive(Default)]
pub struct Shadows {
    piece_count: usize,
}

struct Piece {
    variable: Variable,
    bytes: Range<u64>,
    ty: Type,
}

impl Shadows {
    /// Returns whether the function changed.
    pub fn cast(&mut self, function: Value, run_sroa: &dyn Fn()) -> bool {
        let mut has_changed = release_addresses(function);
        // A slot that holds the address of another frees that one only by going.
        while self.cast_once(function) {
            run_sroa();
            release_addresses(function);
            has_changed = true;
        }
        has_changed | tidy(function)
    }

    fn cast_once(&mut self, function: Value) -> bool {
        let is_coroutine = function.has_attribute("presplitcoroutine");
        let (arms, mut has_changed) = (OnceCell::new(), false);
        for slot in slots(function).into_iter().filter(|&slot| !is_shadow(slot)) {
            let (markers, rest): (Vec<_>, Vec<_>) = accesses(slot)
                .into_iter()
                .partition(|each| each.user.is_marker());
            let is_plain = |each: &Access| {
                !matches!(each.touch, Touch::Argument | Touch::State | Touch::Other)
            };
            let locations = markers
                .iter()
                .filter(|each| matches!(Marker::of(each.user), Some(Marker::Locate(_))));
            // A shadow would not outlast a suspension.
            let is_suspended = is_coroutine && locations.count() > 1;
            if markers.is_empty() || is_suspended || !rest.iter().all(is_plain) {
                continue;
            }
            let writes = rest
                .iter()
                .filter(|each| matches!(each.touch, Touch::Write(..)));
            let seen: Vec<_> = (markers.iter().chain(writes))
                .filter_map(|each| each.user.location())
                .collect();
            if let (Some(cuts), Some(location)) = (pieces(slot, &rest), around_all(&seen)) {
                let pieces = self.name(cuts, location);
                let arms = arms.get_or_init(|| Arms::find(function, may_become_light));
                mark_writes(slot, &pieces, location, &rest, arms);
                redirect(slot, &pieces, location, &markers);
                has_changed = true;
            }
        }
        has_changed
    }

    fn name(&mut self, cuts: Vec<(Range<u64>, Type)>, location: DebugLoc) -> Vec<Piece> {
        let piece = |(bytes, ty): (Range<u64>, Type)| {
            self.piece_count += 1;
            let variable = new_piece(
                location.scope(),
                self.piece_count,
                8 * (bytes.end - bytes.start),
            );
            Piece {
                variable,
                bytes,
                ty,
            }
        };
        cuts.into_iter().map(piece).collect()
    }
}

fn slots(function: Value) -> Vec<Value> {
    let entry = function.entry_block().instructions();
    entry.filter(|each| each.is_static_alloca()).collect()
}

fn mark_writes(
    slot: Value,
    pieces: &[Piece],
    location: DebugLoc,
    accesses: &[Access],
    arms: &[Arms],
) {
    let builder = Builder::new(slot.block().function().module());
    let assign = |piece: &Piece, before: Value| {
        let address = builder.before(before).offset(slot, piece.bytes.start);
        let value = builder.load(piece.ty, address);
        value.set_alignment(1);
        Marker::Assign(piece.variable).insert(before, location, Some(value));
    };
    let mut written: FxHashMap<_, Vec<usize>> = FxHashMap::default();
    for access in accesses {
        let (Touch::Write(bytes, _), Some(next)) = (&access.touch, access.user.next_instruction())
        else {
            continue;
        };
        for (index, piece) in pieces.iter().enumerate() {
            if piece.bytes.start < bytes.end && bytes.start < piece.bytes.end {
                assign(piece, next);
                written.entry(next.block()).or_default().push(index);
            }
        }
    }
    for (top, index) in restatements(arms, |block| written.get(&block).into_iter().flatten()) {
        if is_visible(pieces[*index].variable, location, top) {
            assign(&pieces[*index], top);
        }
    }
}

fn redirect(slot: Value, pieces: &[Piece], location: DebugLoc, markers: &[Access]) {
    let builder = Builder::new(slot.block().function().module());
    // An array would call for a stack protector.
    let ty = builder.types.int(8 * slot.allocation_size().max(1) as u32);
    let shadow = builder.before(slot).stack_slot(ty);
    shadow.set_alignment(slot.alignment());
    shadow.set_location(Some(location));
    let list: Vec<_> = pieces
        .iter()
        .map(|piece| (piece.variable, piece.bytes.start))
        .collect();
    shadow.set_pieces(&list);
    for &Access { user, offset, .. } in markers {
        if let (Some(marker), Some(location)) = (Marker::of(user), user.location()) {
            let address = builder
                .before(user)
                .advance(shadow, builder.types.i64(offset as u64));
            marker.insert(user, location, Some(address));
        }
        user.erase_instruction();
    }
}

/// Removes what the inliner has added to shadows, and the assignments to those that nothing shows.
fn tidy(function: Value) -> bool {
    let (mut shown, mut has_changed) = (FxHashSet::default(), false);
    for shadow in slots(function).into_iter().filter(|&slot| is_shadow(slot)) {
        // A coroutine's frame would swallow it.
        let is_lost = function.has_attribute("presplitcoroutine");
        for Access { user, touch, .. } in accesses(shadow) {
            if touch == Touch::Lifetime {
                user.erase_instruction();
            } else if is_lost && user.is_marker() {
                lose(user, user);
            } else {
                continue;
            }
            has_changed = true;
        }
        if accesses(shadow).is_empty() {
            shadow.replace_all_uses(shadow.ty().poison());
            shadow.erase_instruction();
            has_changed = true;
            continue;
        }
        let frame = shadow.location().and_then(DebugLoc::inlined_at);
        shown.extend(shadow.pieces().map(|(variable, _)| (variable, frame)));
    }
    for call in function.markers() {
        if let Some(Marker::Assign(variable)) = Marker::of(call)
            && is_piece(variable)
            && !shown.contains(&(variable, call.location().and_then(DebugLoc::inlined_at)))
        {
            call.erase_instruction();
            has_changed = true;
        }
    }
    has_changed
}

/// Lets go of the pointers that no shadow can replace: those to globals, and choices among slots.
/// Their address would otherwise count as taken. Returns whether the function changed.
pub fn release_addresses(function: Value) -> bool {
    let mut has_changed = false;
    for call in function.markers() {
        let Some(pointer) = call.marker_operand().filter(|each| each.ty().is_pointer()) else {
            continue;
        };
        let is_direct = base(pointer).is(Opcode::LLVMAlloca);
        let is_held = |origin: &Value| {
            origin.is_global() && !(origin.is_variable() && origin.is_read_only())
                || !is_direct && origin.is(Opcode::LLVMAlloca)
        };
        if pointer.origins().iter().any(is_held) {
            weaken(call);
            has_changed = true;
        }
    }
    has_changed
}

/// From here on no pass removes a store to a variable, and the vectorizer gains by knowing that
/// nothing else reads it. Returns whether the function changed.
pub fn conceal(function: Value) -> bool {
    let mut has_changed = false;
    for call in function.markers() {
        if let (Some(marker @ Marker::Locate(_)), Some(location)) =
            (Marker::of(call), call.location())
            && call.bundle().is_none()
            && call.marker_operand().is_some()
        {
            marker.insert(call, location, call.marker_operand());
            call.erase_instruction();
            has_changed = true;
        }
    }
    has_changed
}
