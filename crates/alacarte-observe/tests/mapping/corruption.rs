//! The checker can fail: it catches plans that have been made wrong on purpose.

use alacarte_core::{
    Checker, Direction, FrameState, Function, Item, Kind, Operand, Operation, Side, Step, Strategy,
    Value, Violation,
};
use alacarte_corpus::{Level, Program};
use alacarte_observe::{Edge, Listings, Passes};

use crate::files::cases;
use crate::subject::Subject;

/// A right plan, and where it is.
struct Scene<'a> {
    edge: &'a Edge,
    source: &'a Function,
    target: &'a Function,
    plan: FrameState,
}

impl Scene<'_> {
    fn function(&self, item: Item) -> &Function {
        let is_base = self.edge.base.ssa.version() == item.version;
        (self.edge.mapping).function(if is_base { Side::Base } else { Side::Opt })
    }

    fn find_step(&self, is_wanted: impl Fn(Kind, &Step) -> bool) -> Option<usize> {
        self.plan.steps.iter().position(|step| {
            matches!(step.operation, Operation::Run(item)
                if is_wanted(self.function(item).kind(item.value), step))
        })
    }
}

/// Applies `corrupt` to each plan of bzip2 and of the file cases. Wherever that applies, the checker
/// must report a violation that `is_expected`.
fn check(corrupt: impl Fn(&mut Scene<'_>) -> Option<()>, is_expected: impl Fn(Violation) -> bool) {
    let bzip2 = Program::Bzip2.bitcode(Level::O2).unwrap();
    let mut caught = 0;
    for path in cases().into_iter().chain([bzip2]) {
        let subject = Subject::load(&path);
        for edge in subject.edges(&Passes::default()) {
            for direction in Direction::BOTH {
                let mut checker = Checker::new(&edge.mapping, direction);
                let mut planner = edge.mapping.planner(direction, Strategy::Full);
                let (source, target) = (planner.source(), planner.target());
                for point in source.points() {
                    let Ok(plan) = planner.plan(point).cloned() else {
                        continue;
                    };
                    let mut scene = Scene {
                        edge: &edge,
                        source,
                        target,
                        plan,
                    };
                    if corrupt(&mut scene).is_some() {
                        let verdict = checker.check(&scene.plan);
                        assert!(
                            verdict.is_err_and(&is_expected),
                            "{verdict:?} in {} for\n{}",
                            path.display(),
                            Listings::of(&edge).plan(&scene.plan)
                        );
                        caught += 1;
                    }
                }
            }
        }
    }
    assert!(caught > 0, "the corruption applies to no plan");
}

#[test]
fn swapped_operands() {
    let corrupt = |scene: &mut Scene<'_>| {
        let index = scene.find_step(|kind, step| {
            kind == Kind::Pure
                && matches!(
                    step.operands[..],
                    [Operand::Source(_), Operand::Constant(_), ..]
                )
        })?;
        scene.plan.steps[index].operands.swap(0, 1);
        Some(())
    };
    check(corrupt, |v| matches!(v, Violation::WrongOperand { .. }));
}

#[test]
fn swapped_bindings() {
    let corrupt = |scene: &mut Scene<'_>| {
        let mut arguments = (scene.plan.frame.bindings.iter_mut()).filter(|(value, operand)| {
            scene.target.kind(*value) == Kind::Argument && *operand != Operand::Arbitrary
        });
        std::mem::swap(&mut arguments.next()?.1, &mut arguments.next()?.1);
        Some(())
    };
    check(corrupt, |v| matches!(v, Violation::WrongBinding { .. }));
}

#[test]
fn dropped_store_before_a_return() {
    let corrupt = |scene: &mut Scene<'_>| {
        let is_store = |step: &Step| {
            matches!(step.operation, Operation::Run(item)
                if scene.function(item).kind(item.value) == Kind::Store)
        };
        // Elsewhere a plan may make a store that only a later transition needs.
        let landing = scene.plan.frame.landing.value;
        let returns = scene
            .target
            .successors(scene.target.block(landing))
            .is_empty();
        let stays = |v: Value| v < landing || scene.target.kind(v) != Kind::Store;
        let is_needed = returns && scene.target.body(scene.target.block(landing)).all(stays);
        let last = scene.plan.steps.iter().rposition(is_store)?;
        is_needed.then(|| _ = scene.plan.steps.remove(last))
    };
    check(corrupt, |v| matches!(v, Violation::MissingStore(_)));
}

#[test]
fn dropped_store_before_a_load() {
    let corrupt = |scene: &mut Scene<'_>| {
        let (target, landing) = (scene.target, scene.plan.frame.landing.value);
        let mut rest = target.body(target.block(landing)).filter(|&v| v >= landing);
        let load = rest.find(|&value| target.kind(value) != Kind::Pure)?;
        let index = scene.find_step(|kind, step| {
            matches!(step.operands[..], [_, Operand::Constant(address)]
                if (kind, target.kind(load)) == (Kind::Store, Kind::Load)
                    && scene.function(address).shape(address.value) == target.shape(target.address(load)))
        })?;
        scene.plan.steps.remove(index);
        Some(())
    };
    check(corrupt, |v| matches!(v, Violation::MissingStore(_)));
}

#[test]
fn store_of_another_value() {
    let corrupt = |scene: &mut Scene<'_>| {
        let index = scene.find_step(|kind, _| kind == Kind::Store)?;
        let operands = &mut scene.plan.steps[index].operands;
        operands[0] = operands[1];
        Some(())
    };
    check(corrupt, |v| matches!(v, Violation::WrongStore { .. }));
}

/// Moves the landing point across a call, which both versions have in the same place.
fn shift_landing(scene: &mut Scene<'_>, forward: bool) -> Option<()> {
    let (source, target) = (scene.source, scene.target);
    let (point, landing) = (scene.plan.point.value, scene.plan.frame.landing.value);
    let step = |value: Value| Some(Value::from_u32(value.as_u32().checked_sub(1)?));
    let (own, crossed) = match forward {
        true => (point, landing),
        false => (step(point)?, step(landing)?),
    };
    let mut twins = scene.edge.mapping.correspondence().twins.iter();
    let is_base = source.version() == scene.edge.base.ssa.version();
    let pair = if is_base {
        (own, crossed)
    } else {
        (crossed, own)
    };
    let is_shared = target.kind(crossed) == Kind::Call
        && twins.any(|twin| !twin.moved && (twin.base, twin.opt) == pair);
    scene.plan.frame.landing.value = match forward {
        true => Value::from_u32(landing.as_u32() + 1),
        false => crossed,
    };
    is_shared.then_some(())
}

#[test]
fn landing_one_instruction_late() {
    check(
        |scene| shift_landing(scene, true),
        |v| matches!(v, Violation::Skipped(_) | Violation::TiedToFrame(_)),
    );
}

#[test]
fn landing_one_instruction_early() {
    check(
        |scene| shift_landing(scene, false),
        |v| matches!(v, Violation::Repeated(_) | Violation::TiedToFrame(_)),
    );
}

#[test]
fn landing_in_another_block() {
    let corrupt = |scene: &mut Scene<'_>| {
        let (source, target) = (scene.source, scene.target);
        let next = *target.successors(target.entry()).first()?;
        scene.plan.frame.landing.value = target.start(next);
        (scene.plan.point.value < source.terminator(source.entry())).then_some(())
    };
    check(corrupt, |v| matches!(v, Violation::OutOfStep { .. }));
}

#[test]
fn dropped_binding() {
    check(
        |scene| scene.plan.frame.bindings.pop().map(drop),
        |v| matches!(v, Violation::Unbound(_)),
    );
}

#[test]
fn arbitrary_binding() {
    let corrupt = |scene: &mut Scene<'_>| {
        let mut operands = scene
            .plan
            .frame
            .bindings
            .iter_mut()
            .map(|(_, operand)| operand);
        *operands.find(|operand| **operand != Operand::Arbitrary)? = Operand::Arbitrary;
        Some(())
    };
    check(corrupt, |v| matches!(v, Violation::ArbitraryObserved(_)));
}

#[test]
fn forgotten_keep_set() {
    let corrupt = |scene: &mut Scene<'_>| {
        // A value that is live and does not matter is kept as well, for the sake of later plans.
        let index = (scene.plan.keep.iter()).position(|&value| scene.source.matters(value))?;
        scene.plan.keep.remove(index);
        Some(())
    };
    check(corrupt, |v| matches!(v, Violation::NotKept(_)));
}

#[test]
fn input_from_the_future() {
    let corrupt = |scene: &mut Scene<'_>| {
        scene.plan.frame.bindings.first_mut()?.1 = Operand::Source(scene.plan.point.value);
        Some(())
    };
    check(corrupt, |v| matches!(v, Violation::UnavailableInput(_)));
}

/// Adds a step that redoes the instruction two before the landing point, if it is of this kind.
fn redo_earlier(scene: &mut Scene<'_>, kind: Kind) -> Option<Value> {
    let (target, landing) = (scene.target, scene.plan.frame.landing);
    let value = Value::from_u32(landing.value.as_u32().checked_sub(2)?);
    let operands = target.operands(value).iter().map(|_| Operand::Arbitrary);
    scene.plan.steps.push(Step {
        operation: Operation::Run(Item { value, ..landing }),
        operands: operands.collect(),
    });
    (target.kind(value) == kind && target.block(value) == target.block(landing.value))
        .then_some(value)
}

#[test]
fn redone_call() {
    check(
        |scene| redo_earlier(scene, Kind::Call).map(drop),
        |v| matches!(v, Violation::UnsafeStep { .. }),
    );
}

#[test]
fn reload_after_a_store() {
    let corrupt = |scene: &mut Scene<'_>| {
        let load = redo_earlier(scene, Kind::Load)?;
        let (target, next) = (scene.target, Value::from_u32(load.as_u32() + 1));
        (target.kind(next) == Kind::Store && target.address(next) == target.address(load))
            .then_some(())
    };
    check(corrupt, |v| matches!(v, Violation::Clobbered { .. }));
}

#[test]
fn reload_that_only_alias_tags_or_noalias_would_justify() {
    let is_case =
        |path: &std::path::PathBuf| path.to_string_lossy().ends_with("justify_a_reload.ll");
    let paths: Vec<_> = cases().into_iter().filter(is_case).collect();
    assert_eq!(paths.len(), 3);
    for path in paths {
        let subject = Subject::load(&path);
        let edge = subject.edges(&Passes::default()).next().unwrap();
        let mut planner = edge.mapping.planner(Direction::Up, Strategy::Full);
        let (source, target) = (planner.source(), planner.target());
        let mut plan = planner
            .plan(source.points().nth(3).unwrap())
            .unwrap()
            .clone();
        let load = target.start(target.entry());
        let address = Operand::Source(source.arguments().next().unwrap());
        plan.steps = vec![Step {
            operation: Operation::Run(Item {
                value: load,
                ..plan.frame.landing
            }),
            operands: [address].into_iter().collect(),
        }];
        (plan.keep, plan.frame.bindings) = (
            source.arguments().take(1).collect(),
            vec![(load, Operand::Step(0))],
        );
        let verdict = Checker::new(&edge.mapping, Direction::Up).check(&plan);
        assert!(
            matches!(verdict, Err(Violation::Clobbered { .. })),
            "{}: {verdict:?}",
            path.display()
        );
    }
}
