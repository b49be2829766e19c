//! The points at which a function cannot change its stack frame.

use cranelift_entity::SecondaryMap;

use crate::function::{Block, Function, Value};

pub struct Frames {
    /// By point of the source: a call that returns twice and may have run.
    after_returns_twice: SecondaryMap<Value, Option<Value>>,
    /// By point of the target: a frame-bound instruction that may yet run.
    before_frame_bound: SecondaryMap<Value, Option<Value>>,
}

impl Frames {
    pub fn new(source: &Function, target: &Function) -> Self {
        let mut frames = Self {
            after_returns_twice: SecondaryMap::new(),
            before_frame_bound: SecondaryMap::new(),
        };
        for call in source
            .values()
            .filter(|&value| source.effects(value).returns_twice)
        {
            let later = source
                .instructions(source.block(call))
                .filter(|&point| point > call);
            spread(
                source,
                call,
                later,
                Function::successors,
                &mut frames.after_returns_twice,
            );
        }
        for bound in target
            .values()
            .filter(|&value| target.effects(value).frame_bound)
        {
            // Nothing may come between a `musttail` call and its return either.
            let block = target.instructions(target.block(bound));
            spread(
                target,
                bound,
                block,
                Function::predecessors,
                &mut frames.before_frame_bound,
            );
        }
        frames
    }

    /// For a function that is its own target: whether a frame could leave at `point` and land there.
    pub fn may_move(&self, point: Value) -> bool {
        self.check_point(point)
            .and(self.check_landing(point))
            .is_ok()
    }

    pub(super) fn check_point(&self, point: Value) -> Result<(), Value> {
        self.after_returns_twice[point].map_or(Ok(()), Err)
    }

    pub(super) fn check_landing(&self, landing: Value) -> Result<(), Value> {
        self.before_frame_bound[landing].map_or(Ok(()), Err)
    }
}

fn spread(
    function: &Function,
    cause: Value,
    in_own_block: impl Iterator<Item = Value>,
    neighbours: fn(&Function, Block) -> &[Block],
    marks: &mut SecondaryMap<Value, Option<Value>>,
) {
    in_own_block.for_each(|point| marks[point] = Some(cause));
    let mut work = neighbours(function, function.block(cause)).to_vec();
    while let Some(block) = work.pop() {
        if marks[function.start(block)].is_none() {
            function
                .instructions(block)
                .for_each(|point| marks[point] = Some(cause));
            work.extend(neighbours(function, block));
        }
    }
}
