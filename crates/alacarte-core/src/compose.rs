//! Composition of plans, for versions that are more than one edge apart.

use rustc_hash::FxHashMap;

use crate::function::Value;
use crate::plan::{Blocker, Item, Operand, Plan, Step};
use crate::planner::Planner;

/// A path through a tree of versions: each planner's target is the next one's source.
pub struct Route<'a> {
    legs: Vec<Planner<'a>>,
}

impl<'a> Route<'a> {
    /// `None` unless the legs join up.
    pub fn new(legs: Vec<Planner<'a>>) -> Option<Self> {
        let joins = |pair: &[Planner<'_>]| pair[0].target().version() == pair[1].source().version();
        (!legs.is_empty() && legs.windows(2).all(joins)).then_some(Self { legs })
    }

    pub fn plan(&mut self, point: Value) -> Result<Plan, Blocker> {
        let mut next = point;
        for leg in &mut self.legs {
            next = leg.plan(next)?.landing.value;
        }
        self.join()
    }

    /// Like [`Planner::provide`], for the plan that [`Route::plan`] made last. Returns the new plan.
    pub fn provide(&mut self, values: &[Value]) -> Result<Plan, Blocker> {
        let last = self.legs.len() - 1;
        for &value in values {
            self.legs[last].provide(value)?;
        }
        self.join()
    }

    /// Whether the source must be compiled to wrap. See [`Planner::assumes_wrapping`].
    pub fn assumes_wrapping(&self) -> bool {
        self.legs.iter().any(Planner::assumes_wrapping)
    }

    fn join(&mut self) -> Result<Plan, Blocker> {
        // What a leg keeps alive is dead where the leg before it lands, so it must be asked for.
        for index in (1..self.legs.len()).rev() {
            for value in self.legs[index].current().keep.clone() {
                self.legs[index - 1].provide(value)?;
            }
        }
        let first = self.legs[0].current().clone();
        self.legs[1..]
            .iter()
            .try_fold(first, |plan, leg| compose(plan, leg.current()))
    }

    /// Like [`Planner::carry`], for the plan that [`Route::plan`] made last.
    pub fn carry(&self, value: Value) -> Option<Operand> {
        let mut wanted = value;
        for (index, leg) in self.legs.iter().enumerate().rev() {
            match leg.carry(wanted)? {
                Operand::Source(earlier) => wanted = earlier,
                Operand::Step(step) => {
                    let before: usize = self.legs[..index]
                        .iter()
                        .map(|l| l.current().steps.len())
                        .sum();
                    return Some(Operand::Step(step + before as u32));
                }
                other => return Some(other),
            }
        }
        Some(Operand::Source(wanted))
    }
}

/// The plan that does `first` and then `second`, which must start where `first` lands.
pub fn compose(mut first: Plan, second: &Plan) -> Result<Plan, Blocker> {
    let offset = first.steps.len() as u32;
    let between: FxHashMap<Value, Operand> = first.bindings.iter().copied().collect();
    let translate = |operand: Operand| match operand {
        Operand::Source(value) => between.get(&value).copied().ok_or(Blocker::Lost(Item {
            version: second.point.version,
            value,
        })),
        Operand::Step(step) => Ok(Operand::Step(step + offset)),
        Operand::Constant(_) | Operand::Arbitrary => Ok(operand),
    };
    for step in &second.steps {
        let operands = step.operands.iter().map(|&operand| translate(operand));
        first.steps.push(Step {
            operation: step.operation,
            operands: operands.collect::<Result<_, _>>()?,
        });
    }
    let bindings = second
        .bindings
        .iter()
        .map(|&(value, operand)| Ok((value, translate(operand)?)));
    first.bindings = bindings.collect::<Result<_, _>>()?;
    first.landing = second.landing;
    let inputs = first.inputs();
    first
        .keep
        .retain(|value| inputs.binary_search(value).is_ok());
    Ok(first)
}
