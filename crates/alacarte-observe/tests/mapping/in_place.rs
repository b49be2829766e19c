//! The states of safepoints are proved, and wrong ones are caught.

use alacarte_core::{FrameState, Identity, LiveCursor, Operand, Violation, check_in_place};
use alacarte_corpus::{Level, Program};
use alacarte_observe::Passes;

use crate::subject::Subject;

/// Applies `corrupt` to the smallest state of every seventh point of bzip2.
fn check(corrupt: impl Fn(&mut FrameState) -> Option<()>, is_expected: impl Fn(Violation) -> bool) {
    let subject = Subject::load(&Program::Bzip2.bitcode(Level::O2).unwrap());
    let mut caught = 0;
    for edge in subject.edges(&Passes::default()) {
        let function = &*edge.base.ssa;
        let (identity, mut live) = (Identity::new(function), LiveCursor::new(function));
        for point in function.points().step_by(7) {
            live.seek(point);
            let values = live
                .values()
                .iter()
                .copied()
                .filter(|&value| function.matters(value));
            let mut state = identity.shrunk(function, point, values.collect()).unwrap();
            let verdict = |state: &FrameState| check_in_place(function, state, false, &|_| false);
            assert!(verdict(&state).is_ok(), "{state:?}");
            if corrupt(&mut state).is_some() {
                assert!(verdict(&state).is_err_and(&is_expected), "{state:?}");
                caught += 1;
            }
        }
    }
    assert!(caught > 0, "the corruption applies to no state");
}

#[test]
fn dropped_binding() {
    check(
        |state| state.frame.bindings.pop().map(drop),
        |v| matches!(v, Violation::Unbound(_)),
    );
}

#[test]
fn swapped_bindings() {
    let corrupt = |state: &mut FrameState| {
        let [first, .., last] = &mut state.frame.bindings[..] else {
            return None;
        };
        std::mem::swap(&mut first.1, &mut last.1);
        Some(())
    };
    check(corrupt, |v| matches!(v, Violation::WrongBinding { .. }));
}

#[test]
fn value_recomputed_from_anything() {
    let corrupt = |state: &mut FrameState| {
        *state.steps.first_mut()?.operands.first_mut()? = Operand::Arbitrary;
        Some(())
    };
    check(corrupt, |v| matches!(v, Violation::WrongOperand { .. }));
}
