//! Limits what is spent for the debugger's sake to a share of the program's own work.
//!
//! Each loop is a *zone*, and so is the rest of the function. A zone's work includes that of the loops
//! within it. Both sides are counted in instructions, times how often LLVM expects them to run.

use alacarte_core::Block;
use alacarte_ir::{Opcode, Value};
use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::costs::{cost, idleness};
use crate::analysis::means::Means;
use crate::analysis::view::View;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Zone {
    Function,
    /// With the loop's index.
    Loop(usize),
    /// What a loop around a `switch` does for every case. The cases that run most are the shortest, so
    /// their average work would allow it too much.
    Dispatch(usize),
}

/// LLVM expects some 32 iterations of each loop. The zone around one counts on fewer.
const DISCOUNT: f64 = 0.2;

#[derive(Clone)]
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
    const FEWEST_CASES: usize = 4;
    let graph = &view.graph;
    let Some(index) = graph.loops().index_of(block) else {
        return Zone::Function;
    };
    let header = graph.loops().all()[index].header;
    let is_join = || {
        graph.predecessors(block).len() >= FEWEST_CASES && graph.successors(block).contains(&header)
    };
    let dispatches = graph.successors(header).len() >= FEWEST_CASES
        && view.terminator(header).is(Opcode::LLVMSwitch);
    if dispatches && (block == header || is_join()) {
        Zone::Dispatch(index)
    } else {
        Zone::Loop(index)
    }
}

impl<'a> Budget<'a> {
    pub fn new(view: &'a View) -> Self {
        let function = view.terminator(view.graph.entry()).block().function();
        let (frequencies, means) = (function.frequencies(), Means::of(function));
        // Each call may cost a little besides, since calling and returning leave the processor idle.
        let (share, allowance) = match means {
            Means::Ample => (0.2, 1000.0),
            Means::Ordinary => (0.2, 3.0),
            Means::Slender => (0.04, 1.0),
        };
        let mut left = FxHashMap::from_iter([(Zone::Function, allowance)]);
        for block in view.blocks() {
            let work: f64 = view
                .instructions(block)
                .filter(|&each| view.is_needed(each))
                .map(cost)
                .sum();
            let outer = view.graph.loops().around(block).skip(1);
            let outer = outer
                .filter_map(|cycle| view.graph.loops().index_of(cycle.header))
                .map(Zone::Loop);
            let own = zone(view, block);
            let function = (own != Zone::Function).then_some(Zone::Function);
            for (zone, distance) in [own].into_iter().chain(outer).chain(function).zip(0..) {
                *left.entry(zone).or_default() +=
                    share * DISCOUNT.powi(distance) * work * frequencies[block.index()];
            }
        }
        for cycle in view
            .graph
            .loops()
            .all()
            .iter()
            .filter(|cycle| cycle.is_innermost && means != Means::Slender)
        {
            *left.entry(zone(view, cycle.header)).or_default() +=
                idleness(view, cycle) * frequencies[cycle.header.index()];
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
                    0.25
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
