//! Versions, counters, flags and open points can all be freed. `tests/memory.rs` measures that.

use std::sync::Arc;

use alacarte_llvm::{Assumption, Condition, Error, Passes, Strategy};
use inkwell::context::Context;

use crate::host::{Jit, SQUARES, listen, made, optimized, parse, plan, squares};

#[test]
fn code_outlives_its_version_and_later_code_has_no_way_there() {
    let context = Context::create();
    let module = parse(&context, SQUARES);
    let (mut versions, base, opt) = optimized(&module);
    let up = plan(&versions, base, "sum", opt);
    versions.insert(&up, Condition::every(5)).unwrap();
    listen(&context, &mut versions);
    versions.emit(base, &module, "earlier").unwrap();
    let retired = versions.remove(opt).unwrap();
    versions.emit(base, &module, "later").unwrap();
    let again = versions.optimize(base, &Passes::default()).unwrap();
    assert_ne!(again, opt);
    let stale = [
        versions.print(opt).err(),
        versions.insert(&up, Condition::always()).err(),
        versions.describe(&up).err(),
        versions.plan(up.point(), opt, Strategy::Full).err(),
        versions.emit_continuation(&up, &module, "rest").err(),
        versions.remove(opt).err(),
    ];
    for error in stale {
        assert_eq!(
            error,
            Some(Error::Misuse("version1 has been removed".into()))
        );
    }
    let jit = Jit::finished(&module);
    let run = |name| (jit.function(name)(30, 6), made().len());
    assert_eq!(
        [run("earlier"), run("later")],
        [(squares(30, 6), 1), (squares(30, 6), 0)]
    );
    // SAFETY: the code does not run again.
    unsafe { retired.free() };
}

#[test]
fn a_version_stays_while_another_needs_it() {
    let context = Context::create();
    let module = parse(&context, SQUARES);
    let (mut versions, base, opt) = optimized(&module);
    let [child, armed] =
        [opt, base].map(|parent| versions.optimize(parent, &Passes::none()).unwrap());
    versions.arm(armed, opt).unwrap();
    let point = versions.find_point(base, "done").unwrap();
    let guarded = versions
        .specialize(&[(point, Assumption::Unreached)], opt)
        .unwrap();
    let message = "version1 is still needed by version2, version3, version4";
    assert_eq!(
        versions.remove(opt).err(),
        Some(Error::Misuse(message.into()))
    );
    assert!(versions.remove(base).is_err());
    for version in [child, armed, guarded, opt] {
        // SAFETY: no code was emitted.
        unsafe { versions.remove(version).unwrap().free() };
    }
    assert_eq!(format!("{versions:?}"), r#"["subject.base"]"#);
}

#[test]
fn freeing_drops_the_closures_of_open_points() {
    let context = Context::create();
    let (mut versions, base, opt) = optimized(&parse(&context, SQUARES));
    let witness = Arc::new(());
    for version in [base, base, opt] {
        let (point, held) = (
            versions.find_point(version, "sum").unwrap(),
            witness.clone(),
        );
        let build = move |_| std::num::NonZeroUsize::new(Arc::strong_count(&held) >> 32);
        versions
            .insert_open(point, Condition::every(2), &[], build)
            .unwrap();
    }
    let (of_base, rest) = (versions.remove_points(base).unwrap(), versions.retire());
    for (retired, left) in [(of_base, 2), (rest, 1)] {
        // SAFETY: no code was emitted.
        unsafe { retired.free() };
        assert_eq!(Arc::strong_count(&witness), left);
    }
}
