//! A body with the analyses that every user of it needs.

use std::ops::Deref;

use alacarte_cfg::Block;
use cranelift_entity::SecondaryMap;

use super::body::{Body, Value};
use super::liveness::Liveness;

/// One version of a function.
pub struct Function {
    body: Body,
    pub(crate) liveness: Liveness,
    matters: SecondaryMap<Value, bool>,
}

impl Deref for Function {
    type Target = Body;

    fn deref(&self) -> &Body {
        &self.body
    }
}

impl Function {
    pub(super) fn new(body: Body) -> Self {
        Self {
            liveness: Liveness::new(&body),
            matters: body.find_what_matters(),
            body,
        }
    }

    /// The values that are live on entry to `block`, its own φs excluded, in ascending order.
    pub fn live_in(&self, block: Block) -> &[Value] {
        self.liveness.live_in(block)
    }

    /// Whether `value` can influence control, memory or a trap. One that cannot may hold anything.
    pub fn matters(&self, value: Value) -> bool {
        self.matters[value]
    }
}

impl Body {
    /// Front ends leave branches on constants, and an uninitialized value often reaches a use only
    /// along an edge that is never taken.
    fn find_what_matters(&self) -> SecondaryMap<Value, bool> {
        let may_take =
            |from: Block, to: Block| self.blocks[from].taken.is_none_or(|taken| taken == to);
        let mut runs = SecondaryMap::<Block, bool>::with_capacity(self.blocks.len());
        let mut work = vec![self.entry()];
        while let Some(block) = work.pop() {
            if !std::mem::replace(&mut runs[block], true) {
                work.extend(
                    self.successors(block)
                        .iter()
                        .filter(|&&next| may_take(block, next)),
                );
            }
        }
        let observed = self
            .blocks()
            .filter(|&block| runs[block])
            .flat_map(|block| self.instructions(block))
            .filter(|&value| !self.is_data_flow(value) || self.effects(value).may_trap)
            .flat_map(|value| self.operands(value).iter().copied());
        self.mark_dependencies(observed, |from, to| runs[from] && may_take(from, to))
    }
}
