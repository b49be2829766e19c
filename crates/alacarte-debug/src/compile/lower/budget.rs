//! Limits what is spent for the debugger's sake to a share of the program's own work.
//!
//! Each loop is a *zone*, and so is the rest of the function. A zone's work includes that of the loops
//! within it. Both sides are counted in instructions, times how often LLVM expects them to run.

use alacarte_core::Block;
use alacarte_ir::{Opcode, Value};
use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::view::View;

/// The index of a loop.
pub type Zone = Option<usize>;

const SHARE_OF_STOPS: f64 = 0.2;
const SHARE_OF_VALUES: f64 = 0.2;
/// What it takes to call a function and to return.
const CALL: f64 = 8.0;
/// The most that a callee is assumed to do.
const CALLEE: usize = 40;

pub struct Budget<'a> {
    view: &'a View,
    frequencies: Vec<f64>,
    left: FxHashMap<Zone, f64>,
    /// The instructions that the program does not need, and that have been paid for.
    revived: FxHashSet<Value>,
}

#[derive(Default)]
pub struct Bill {
    items: Vec<(Block, f64)>,
    revived: FxHashSet<Value>,
}

pub fn zone(view: &View, block: Block) -> Zone {
    view.graph.loops().index_of(block)
}

impl<'a> Budget<'a> {
    pub fn for_stops(view: &'a View) -> Self {
        Self::new(view, SHARE_OF_STOPS)
    }

    pub fn for_values(view: &'a View) -> Self {
        Self::new(view, SHARE_OF_VALUES)
    }

    fn new(view: &'a View, share: f64) -> Self {
        let function = view.terminator(view.graph.entry()).block().function();
        let frequencies = function.frequencies();
        let runs_once = function.name() == "main" || function.has_attribute("cold");
        let mut left = FxHashMap::from_iter([(
            None,
            if runs_once {
                f64::INFINITY
            } else {
                share * CALL
            },
        )]);
        for block in view.blocks() {
            let work: f64 = view
                .instructions(block)
                .filter(|&each| view.is_needed(each))
                .map(cost)
                .sum();
            let loops = view
                .graph
                .loops()
                .around(block)
                .map(|cycle| zone(view, cycle.header));
            for zone in loops.chain([None]) {
                *left.entry(zone).or_default() += share * work * frequencies[block.index()];
            }
        }
        Self {
            view,
            frequencies,
            left,
            revived: FxHashSet::default(),
        }
    }

    /// Pays all of `bill`, or else nothing. Returns the zones that cannot afford their part.
    pub fn spend(&mut self, bill: &Bill) -> Vec<Zone> {
        let mut left = FxHashMap::default();
        for &(block, cost) in &bill.items {
            let zone = zone(self.view, block);
            let had = self.left.get(&zone).copied().unwrap_or_default();
            *left.entry(zone).or_insert(had) -= cost * self.frequencies[block.index()];
        }
        let exceeded: Vec<_> = left
            .iter()
            .filter(|&(_, &left)| left < 0.0)
            .map(|(&zone, _)| zone)
            .collect();
        if exceeded.is_empty() {
            self.left.extend(left);
            self.revived.extend(&bill.revived);
        }
        exceeded
    }
}

impl Bill {
    pub fn add(&mut self, block: Block, cost: f64) {
        self.items.push((block, cost));
    }

    /// Adds what it takes to have `value` in `block`, beyond what the program computes anyway.
    pub fn compute(&mut self, budget: &Budget, value: Value, block: Block) {
        let (view, mut work) = (budget.view, vec![(value, block)]);
        while let Some((value, user)) = work.pop() {
            let is_new = value.is_instruction()
                && !view.is_needed(value)
                && !budget.revived.contains(&value);
            let Some(index) = view
                .index(value)
                .filter(|_| is_new && self.revived.insert(value))
            else {
                continue;
            };
            // The code generator sinks arithmetic to its user.
            let (own, loops) = (view.graph.block(index), view.graph.loops());
            let sinks = !value.is(Opcode::LLVMLoad)
                && value.is_speculable()
                && loops.depth(user) < loops.depth(own);
            let block = if sinks { user } else { own };
            self.add(
                block,
                if value.is(Opcode::LLVMPHI) {
                    1.0
                } else {
                    cost(value)
                },
            );
            work.extend(value.operands().map(|operand| (operand, block)));
        }
    }

    pub fn blocks(&self) -> impl Iterator<Item = Block> {
        self.items.iter().map(|&(block, _)| block)
    }
}

/// A rough time, in simple instructions.
pub fn cost(instruction: Value) -> f64 {
    use Opcode::*;
    match instruction.opcode() {
        _ if instruction.is_real_call() => {
            let callee = instruction
                .callee()
                .filter(|own| own.is_function() && !own.is_declaration());
            CALL + callee.map_or(CALLEE, |own| size(own).min(CALLEE)) as f64
        }
        Some(LLVMCall) if instruction.is_marker() || instruction.calls_intrinsic("lifetime") => 0.0,
        Some(
            LLVMPHI | LLVMAlloca | LLVMGetElementPtr | LLVMTrunc | LLVMZExt | LLVMSExt
            | LLVMBitCast | LLVMPtrToInt | LLVMIntToPtr | LLVMFreeze | LLVMExtractValue
            | LLVMInsertValue | LLVMLandingPad | LLVMUnreachable,
        ) => 0.0,
        Some(LLVMSDiv | LLVMUDiv | LLVMSRem | LLVMURem) if instruction.operand(1).is_constant() => {
            4.0
        }
        Some(
            LLVMSDiv | LLVMUDiv | LLVMSRem | LLVMURem | LLVMFDiv | LLVMFRem | LLVMAtomicRMW
            | LLVMAtomicCmpXchg,
        ) => 20.0,
        _ => 1.0,
    }
}

/// A function that calls others, or has markers yet, seems smaller than it is.
fn size(function: Value) -> usize {
    let mut size = 0;
    for each in function.instructions().take(4 * CALLEE) {
        let is_foreign = each.is_real_call() && each.callee() != Some(function);
        let is_free = each.is_marker()
            || each.is(Opcode::LLVMPHI)
            || each.is(Opcode::LLVMCall) && !each.is_real_call();
        size += if is_foreign {
            CALLEE
        } else {
            usize::from(!is_free)
        };
    }
    size
}
