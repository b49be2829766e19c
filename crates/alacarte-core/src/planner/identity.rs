//! Plans between two copies of one version, which need no mapping.

use rustc_hash::FxHashMap;

use super::frames::Frames;
use super::shrink;
use crate::ssa::{Function, Kind, LiveCursor, Value};
use crate::state::{Blocker, FrameState, Item, Operand, Operation, Step};

pub struct Identity(Frames);

impl Identity {
    pub fn new(function: &Function) -> Self {
        Self(Frames::new(function, function))
    }

    /// The state in which a frame leaves `point` and lands there. It also binds `wanted`. Where
    /// there is none, no frame can leave or resume the version, whatever is at the other end.
    pub fn plan(
        &self,
        function: &Function,
        point: Value,
        wanted: &[Value],
    ) -> Result<FrameState, Blocker> {
        let (point, version) = (function.departure(point), function.version());
        let item = |value| Item { version, value };
        self.check(function, point)?;
        let mut live = LiveCursor::new(function);
        live.seek(point);
        let mut values = [live.values(), wanted].concat();
        values.sort_unstable();
        values.dedup();
        let mut state = FrameState::new(item(point), item(point));
        for value in values {
            let is_needed = live.contains(value) && function.matters(value);
            let operand = if !is_needed && !wanted.contains(&value) {
                Operand::Arbitrary
            } else if function.effects(value).intransferable {
                return Err(Blocker::Intransferable(item(value)));
            } else if !is_needed && !function.is_available(value, point) {
                return Err(Blocker::NotDefined(item(value)));
            } else {
                state.keep.extend((!is_needed).then_some(value));
                Operand::Source(value)
            };
            state.frame.bindings.push((value, operand));
        }
        Ok(state)
    }

    /// Whether a frame may leave `point` and resume there, whatever its values are.
    pub fn check(&self, function: &Function, point: Value) -> Result<(), Blocker> {
        self.0.check_point(function, point)?;
        (function.unsupported().map(Blocker::Unsupported)).map_or(Ok(()), Err)?;
        self.0.check_landing(function, point)
    }

    /// The smallest state at `point` that binds `values`, which must be live there.
    pub fn shrunk(
        &self,
        function: &Function,
        point: Value,
        values: Vec<Value>,
    ) -> Result<FrameState, Blocker> {
        self.check(function, point)?;
        let item = |value| Item {
            version: function.version(),
            value,
        };
        let mut state = FrameState::new(item(point), item(point));
        shrink::bind(function, &mut state, values);
        let mut inputs = state.inputs().into_iter();
        match inputs.find(|&value| function.effects(value).intransferable) {
            Some(value) => Err(Blocker::Intransferable(item(value))),
            None => Ok(state),
        }
    }

    /// Like [`Identity::plan`] at `landing`, for a frame that is still at `point`. The compensation
    /// code is what the function itself would run in between, which must be within one block.
    pub fn advance(
        &self,
        function: &Function,
        [point, landing]: [Value; 2],
        wanted: &[Value],
    ) -> Result<FrameState, Blocker> {
        let mut state = self.plan(function, landing, wanted)?;
        if function.block(point) != function.block(landing) || point > landing {
            return Err(Blocker::Unsupported(
                "the frame has passed the landing point, or is on no straight way to it",
            ));
        }
        let item = |value| Item {
            value,
            ..state.point
        };
        let (mut steps, mut results) = (Vec::new(), FxHashMap::default());
        let operand = |results: &FxHashMap<Value, Operand>, value| match results.get(&value) {
            Some(&result) => result,
            None if function.is_constant(value) => Operand::Constant(item(value)),
            None => Operand::Source(value),
        };
        let between: Vec<Value> = (point.as_u32()..landing.as_u32())
            .map(Value::from_u32)
            .collect();
        let mut needed = state.inputs();
        let mut runs = Vec::new();
        for &value in between.iter().rev() {
            let effects = function.effects(value);
            if function.kind(value) == Kind::Call && effects.writes || effects.frame_bound {
                return Err(Blocker::Effect(item(value)));
            }
            if effects.writes || needed.contains(&value) {
                needed.extend(function.operands(value));
                runs.push(value);
            }
        }
        for value in runs.into_iter().rev() {
            steps.push(Step {
                operation: Operation::Run(item(value)),
                operands: function
                    .operands(value)
                    .iter()
                    .map(|&each| operand(&results, each))
                    .collect(),
            });
            results.insert(value, Operand::Step(steps.len() as u32 - 1));
        }
        let mut frame = state.frame.clone();
        for (value, bound) in frame
            .bindings
            .iter_mut()
            .filter(|each| each.1 != Operand::Arbitrary)
        {
            *bound = operand(&results, *value);
        }
        (state.point, state.steps, state.frame) = (item(point), steps, frame);
        Ok(state)
    }
}
