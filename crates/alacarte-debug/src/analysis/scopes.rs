//! How lexical scopes nest, through inlined calls too.

use alacarte_ir::{DebugLoc, Opcode, Scope, Value, Variable};

use crate::analysis::marker::Marker;

/// The scopes around `location` from the inside out, each with a location in the same frame.
fn surroundings(location: DebugLoc) -> impl Iterator<Item = (Scope, DebugLoc)> {
    std::iter::successors(Some((location.scope(), location)), |&(scope, at)| {
        let outer = scope.enclosing().map(|outer| (outer, at));
        outer.or_else(|| at.inlined_at().map(|call| (call.scope(), call)))
    })
}

fn encloses(scope: Scope, frame: DebugLoc, location: DebugLoc) -> bool {
    surroundings(location).any(|(own, at)| own == scope && at.inlined_at() == frame.inlined_at())
}

/// A location in the innermost scope around all of `locations`.
pub fn around_all(locations: &[DebugLoc]) -> Option<DebugLoc> {
    let (scope, at) = surroundings(*locations.first()?)
        .find(|&(scope, at)| locations.iter().all(|&each| encloses(scope, at, each)))?;
    Some(at.in_scope(scope))
}

/// Whether `variable`, in the frame of `declared`, may be in scope at the code that begins with `start`.
pub fn is_visible(variable: Variable, declared: DebugLoc, start: Value) -> bool {
    const FURTHEST: usize = 200;
    let code = std::iter::successors(Some(start), |each| {
        let jumps = each.is(Opcode::LLVMBr) && each.operand_count() == 1;
        each.next_instruction().or_else(|| {
            Some(
                each.successors()
                    .next()
                    .filter(|_| jumps)?
                    .first_insertion_point(),
            )
        })
    });
    let mut located = code
        .take(FURTHEST)
        .filter(|&each| Marker::of(each).is_none_or(|marker| marker.variable().is_none()))
        .filter(|each| {
            each.is_marker()
                || each.is_essential()
                    && !each.is(Opcode::LLVMBr)
                    && !each.calls_intrinsic("lifetime")
        })
        .filter_map(Value::location);
    (located.find(|at| at.line() != 0)).is_none_or(|at| encloses(variable.scope(), declared, at))
}

/// How many inlined calls lie around `location`.
pub fn frame_depth(location: DebugLoc) -> usize {
    std::iter::successors(location.inlined_at(), |call| call.inlined_at()).count()
}
