//! When an OSR point fires, and the points whose target is known.

use std::sync::atomic::AtomicU32;

use crate::error::require;
use crate::model::{Cause, Check, RARELY, Scope, Shared, Target, Test};
use crate::{Error, Flag, Local, Plan, Point, Value, Version, Versions};

/// When an OSR point fires, and how likely that is.
///
/// [`every`](Self::every) and [`raised`](Self::raised) put an address of this process in the code.
#[derive(Clone, Debug)]
pub struct Condition<'a> {
    when: When<'a>,
    weights: [u32; 2],
}

#[derive(Clone, Debug)]
enum When<'a> {
    Every(u32),
    Raised(Flag),
    Call(Value<'a>, Vec<Local>),
}

impl<'a> Condition<'a> {
    /// Fires at each arrival.
    pub fn always() -> Self {
        Self::every(1)
    }

    /// Fires at each `count`th arrival, counted over all activations. Threads share the counter
    /// without a lock, so they may lose counts. A count of 0 is refused on insertion.
    pub fn every(count: u32) -> Self {
        Self {
            when: When::Every(count),
            weights: [1, count.saturating_sub(1)],
        }
    }

    /// Fires while `flag` is raised.
    pub fn raised(flag: Flag) -> Self {
        Self {
            when: When::Raised(flag),
            weights: RARELY,
        }
    }

    /// Fires when `function`, given `arguments`, returns an integer other than zero. If it is
    /// defined in the module that the code goes to, [`finish`](crate::finish) can inline it.
    ///
    /// The versions were optimized without this call. So it must return, must not write memory that
    /// they use, and may find stores to such memory pending.
    pub fn call(function: impl Into<Value<'a>>, arguments: &[Local]) -> Self {
        Self {
            when: When::Call(function.into(), arguments.to_vec()),
            weights: RARELY,
        }
    }

    /// Sets the branch weights of firing and of staying. By default they follow from the count, and
    /// a flag or a call is expected hardly ever to fire.
    #[must_use]
    pub fn weights(mut self, fire: u32, stay: u32) -> Self {
        self.weights = [fire, stay];
        self
    }

    pub(crate) fn check(self, scope: &impl Scope, point: Point) -> Result<(Test, [u32; 2]), Error> {
        scope.instruction_at(point)?;
        let test = match self.when {
            When::Every(0) => return Err(Error::Misuse("a count must be at least 1".into())),
            When::Every(1) => Test::Always,
            When::Every(count) => Test::Every(count, Shared::new(AtomicU32::new(0))),
            When::Raised(flag) => Test::Raised(flag),
            When::Call(function, arguments) => {
                let call = scope.call(function, &arguments, point)?;
                require!(
                    call.result().bits().is_some(),
                    "the condition at {point} must return an integer"
                );
                Test::Call(call)
            }
        };
        Ok((test, self.weights))
    }
}

impl Versions<'_> {
    /// Inserts a resolved OSR point: when `condition` holds at the plan's point, the frame moves to
    /// the plan's target. It is part of all code that is emitted from now on.
    ///
    /// A frame that lands on an OSR point lands after it, so two points cannot trap it between them.
    pub fn insert(&mut self, plan: &Plan, condition: Condition<'_>) -> Result<(), Error> {
        let point = plan.point;
        self.data(plan.landing.version)?;
        let cause = self.cause(condition, point, plan.landing.version)?;
        let target = Target::Resolved(plan.clone());
        self.note(Check {
            point,
            cause,
            target,
        });
        Ok(())
    }

    /// Checks the condition of a point that leads to `to`, and lets go of the host's values.
    pub(super) fn cause(
        &mut self,
        condition: Condition<'_>,
        point: Point,
        to: Version,
    ) -> Result<Cause, Error> {
        let (test, weights) = condition.check(self, point)?;
        let resources = &mut self.data_mut(point.version)?.resources;
        resources.extend(test.resource().map(|resource| (to, resource)));
        Ok(Cause::Test(test, weights))
    }
}
