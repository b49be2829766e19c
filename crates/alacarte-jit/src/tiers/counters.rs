//! Makes IR keep its function's profile, where the probes of instant code cannot.
//!
//! The library must see base without counters, as optimized code starts from it too. So the places
//! are tagged first, and get their counters in whatever code comes back with those tags.

use std::sync::atomic::AtomicU64;

use alacarte_cfg::Block;
use alacarte_ir::{self as ir, Builder, Opcode, Predicate};

use super::profile::Profile;
use super::profile::indirect_calls;
use alacarte_ir::Graph;

const BLOCK: &str = "alacarte.block";
const CALL: &str = "alacarte.call";

/// The instructions before which counters go, each with the number of its block or its call.
pub(super) struct Places {
    blocks: Vec<(ir::Value, u32)>,
    calls: Vec<(ir::Value, u32)>,
}

impl Places {
    pub fn of(function: ir::Value, graph: &Graph) -> Self {
        // Slots move, and a continuation replaces some intrinsics.
        let stays = |each: &ir::Value| {
            !each.is(Opcode::LLVMAlloca) && !each.callee().is_some_and(ir::Value::is_intrinsic)
        };
        let place = |block: Block| {
            let first = graph
                .body(block)
                .find(stays)
                .or(graph.block(block).terminator())?;
            Some((first, block.as_u32()))
        };
        let counted = graph
            .blocks()
            .filter(|&block| Profile::counts(graph, block));
        Self {
            blocks: counted.filter_map(place).collect(),
            calls: indirect_calls(function).zip(0..).collect(),
        }
    }

    pub fn tag(self) {
        for (kind, places) in [(BLOCK, self.blocks), (CALL, self.calls)] {
            places
                .into_iter()
                .for_each(|(place, number)| place.set_tag(kind, number));
        }
    }

    pub fn tagged_in(function: ir::Value) -> Self {
        Self {
            blocks: function.tagged(BLOCK),
            calls: function.tagged(CALL),
        }
    }
}

pub(super) fn insert(function: ir::Value, places: Places, profile: &Profile) {
    let builder = Builder::new(function.module());
    let (types, word) = (builder.types, builder.types.int(64));
    let address = |counter: &AtomicU64| types.address(counter.as_ptr() as usize);
    let add = |counter: &AtomicU64, amount: ir::Value| {
        let sum = builder.binary(
            Opcode::LLVMAdd,
            builder.load(word, address(counter)),
            amount,
        );
        builder.store(sum, address(counter));
    };
    for (instruction, block) in places.blocks {
        builder.before(instruction);
        add(profile.counter(Block::from_u32(block)), types.i64(1));
    }
    for (call, index) in places.calls {
        let (counters, Some(target)) = (&profile.calls[index as usize], call.callee()) else {
            continue;
        };
        let latest = builder
            .before(call)
            .load(target.ty(), address(&counters.latest_target));
        let differs = builder.compare(Predicate::LLVMIntNE, latest, target);
        add(
            &counters.changes,
            builder.cast(Opcode::LLVMZExt, differs, word),
        );
        builder.store(target, address(&counters.latest_target));
    }
}
