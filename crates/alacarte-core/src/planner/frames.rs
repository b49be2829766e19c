//! The points at which a function cannot change its stack frame.

use alacarte_cfg::Cfg;
use cranelift_entity::SecondaryMap;

use crate::ssa::{Block, Function, Value};
use crate::state::{Blocker, Item};

pub(super) struct Frames {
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
                Cfg::successors,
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
                Cfg::predecessors,
                &mut frames.before_frame_bound,
            );
        }
        frames
    }

    pub fn check_point(&self, source: &Function, point: Value) -> Result<(), Blocker> {
        let previous = source.body(source.block(point)).rev().nth(1);
        let is_last = point == source.terminator(source.block(point));
        if is_last && previous.is_some_and(|call| source.effects(call).ends_frame) {
            return Err(Blocker::Unsupported(
                "nothing may come between the call before and this return",
            ));
        }
        let call = self.after_returns_twice[point].map(|call| item(source, call));
        call.map(Blocker::ReturnsTwice).map_or(Ok(()), Err)
    }

    pub fn check_landing(&self, target: &Function, landing: Value) -> Result<(), Blocker> {
        let bound = self.before_frame_bound[landing].map(|bound| item(target, bound));
        bound.map(Blocker::FrameBound).map_or(Ok(()), Err)
    }
}

fn item(function: &Function, value: Value) -> Item {
    Item {
        version: function.version(),
        value,
    }
}

fn spread(
    function: &Function,
    cause: Value,
    in_own_block: impl Iterator<Item = Value>,
    neighbours: fn(&Cfg, Block) -> &[Block],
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
