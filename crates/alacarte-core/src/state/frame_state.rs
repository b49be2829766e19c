//! The one description of a transition, which exits, continuations, guards and the checker consume.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ssa::{Value, VersionId};

/// The frame that takes over from a point of some code, in terms of the values of that code.
///
/// A state between two versions of one function is called a *plan*. Where functions have been
/// inlined, a [`Chain`](super::Chain) links the states of their frames.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrameState {
    pub point: Item,
    /// The compensation code, in the order in which it runs.
    pub steps: Vec<Step>,
    /// The keep set: values of the source that are read although they are dead at the point.
    pub keep: Vec<Value>,
    pub frame: Frame,
}

/// An activation of one version of a function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub landing: Item,
    /// What each value that is live at the landing point holds after the steps.
    pub bindings: Vec<(Value, Operand)>,
}

/// A value of a particular version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Item {
    pub version: VersionId,
    pub value: Value,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub operation: Operation,
    pub operands: SmallVec<[Operand; 3]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// Runs a copy of this instruction on the step's operands.
    Run(Item),
    /// Loads from the step's operand, with the type and alignment of this load or store.
    LoadLike(Item),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// A value of the source version, as it is at the point.
    Source(Value),
    /// The result of the step with this index.
    Step(u32),
    Constant(Item),
    /// Any value will do, because nothing observable depends on it.
    Arbitrary,
}

impl FrameState {
    /// With nothing bound yet.
    pub fn new(point: Item, landing: Item) -> Self {
        Self {
            point,
            steps: Vec::new(),
            keep: Vec::new(),
            frame: Frame {
                landing,
                bindings: Vec::new(),
            },
        }
    }

    /// The values of the source that cross the transition, in ascending order.
    pub fn inputs(&self) -> Vec<Value> {
        let stepped = self.steps.iter().flat_map(|step| &step.operands);
        let bindings = self.frame.bindings.iter();
        let mut inputs: Vec<Value> = stepped
            .chain(bindings.map(|(_, operand)| operand))
            .filter_map(|operand| match operand {
                Operand::Source(value) => Some(*value),
                _ => None,
            })
            .collect();
        inputs.sort_unstable();
        inputs.dedup();
        inputs
    }

    /// This state and then `next`, which must start where this one lands. Fails with a
    /// value that `next` reads and this state does not bind.
    pub fn then(mut self, next: &Self) -> Result<Self, Item> {
        let offset = self.steps.len() as u32;
        let between: FxHashMap<Value, Operand> = self.frame.bindings.iter().copied().collect();
        let translate = |operand: Operand| match operand {
            Operand::Source(value) => between.get(&value).copied().ok_or(Item {
                version: next.point.version,
                value,
            }),
            Operand::Step(step) => Ok(Operand::Step(step + offset)),
            Operand::Constant(_) | Operand::Arbitrary => Ok(operand),
        };
        for step in &next.steps {
            let operands = step.operands.iter().map(|&operand| translate(operand));
            self.steps.push(Step {
                operation: step.operation,
                operands: operands.collect::<Result<_, _>>()?,
            });
        }
        let bindings = next.frame.bindings.iter();
        let bindings = bindings.map(|&(value, operand)| Ok((value, translate(operand)?)));
        self.frame = Frame {
            landing: next.frame.landing,
            bindings: bindings.collect::<Result<_, _>>()?,
        };
        let inputs = self.inputs();
        (self.keep).retain(|value| inputs.binary_search(value).is_ok());
        Ok(self)
    }
}

impl Frame {
    pub fn binding(&self, value: Value) -> Option<Operand> {
        let found = self.bindings.iter().find(|(bound, _)| *bound == value);
        found.map(|&(_, operand)| operand)
    }

    /// Whether `value` gets what it would really hold.
    pub fn binds(&self, value: Value) -> bool {
        !matches!(self.binding(value), None | Some(Operand::Arbitrary))
    }
}
