//! Keeps stops from showing memory that lags behind. The vectorizer of straight code looks through
//! markers, and makes one late store of several.

use alacarte_ir::{Block, Opcode, Value};

use crate::analysis::marker::Marker;

/// Each stop, with the number of bytes that its block has stored by then.
pub struct Progress(Vec<(Value, u64)>);

impl Progress {
    pub fn of(function: Value) -> Self {
        let module = function.module();
        let stops = function.blocks().flat_map(|block| {
            let mut stored = 0;
            block.instructions().filter_map(move |each| {
                if each.is(Opcode::LLVMStore) {
                    stored += module.stored_size_of(each.operand(0).ty());
                }
                matches!(Marker::of(each), Some(Marker::Stop(_))).then_some((each, stored))
            })
        });
        Self(stops.collect())
    }

    /// Erases the stops that a store has crossed since. Returns whether there were any.
    pub fn drop_crossed(self, function: Value) -> bool {
        let now = Self::of(function).0;
        let crossed: Vec<_> = now
            .into_iter()
            .zip(self.0)
            .filter(|(now, then)| now != then)
            .collect();
        crossed
            .iter()
            .for_each(|((stop, _), _)| stop.erase_instruction());
        !crossed.is_empty()
    }
}

/// Next to a call, merging stores gains too little to be worth a stop.
pub fn keeps_order(block: Block) -> bool {
    block.instructions().any(Value::is_real_call)
}
