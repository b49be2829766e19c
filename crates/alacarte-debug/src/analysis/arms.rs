//! Finds the branches that LLVM may replace with `select`s or a lookup table.
//!
//! Markers in the arms would forbid that, and a mispredicted branch costs far more than any store.
//! So what the arms assign is marked again where they join, and their own markers can then yield.

use alacarte_ir::{Block, Opcode, Value};
use rustc_hash::FxHashSet;

/// Blocks without a loop that are entered through one branch and left for one block.
pub struct Arms {
    /// Each after its predecessors.
    pub blocks: Vec<Block>,
    pub end: Block,
    /// They are the cases of a `switch`, which any marker would keep from becoming a table.
    pub is_table: bool,
}

/// LLVM makes no table of fewer cases.
const SMALLEST_TABLE: usize = 3;
const MOST_BLOCKS: usize = 12;

impl Arms {
    /// Those whose blocks are all light. Some lie within others.
    pub fn find(function: Value, is_light: impl Fn(Block) -> bool) -> Vec<Self> {
        let forks = function.blocks().filter_map(Block::terminator);
        let arms = forks.filter_map(|fork| match fork.opcode()? {
            Opcode::LLVMSwitch => {
                Self::of_table(fork, &is_light).or_else(|| Self::of_branch(fork, &is_light))
            }
            Opcode::LLVMBr if fork.operand_count() > 1 => Self::of_branch(fork, &is_light),
            _ => None,
        });
        arms.collect()
    }

    /// Each block in which arms meet, with the arms that may come before it.
    pub fn joins(&self) -> impl Iterator<Item = (Block, &[Block])> {
        let inner = (self.blocks.iter().enumerate())
            .filter(|&(_, &block)| !self.is_table && predecessors(block).nth(1).is_some());
        let inner = inner.map(|(index, &block)| (block, &self.blocks[..index]));
        inner.chain([(self.end, &self.blocks[..])])
    }

    fn of_table(fork: Value, is_light: impl Fn(Block) -> bool) -> Option<Self> {
        let mut seen = FxHashSet::default();
        let cases: Vec<_> = fork.successors().skip(1).collect();
        let next = |case: Block| {
            let jump = case.terminator()?;
            let is_own = predecessors(case).all(|from| from == fork.block());
            (is_own && jump.is(Opcode::LLVMBr) && jump.operand_count() == 1 && is_light(case))
                .then(|| jump.successors().next())?
        };
        let end = cases.iter().find_map(|&case| next(case))?;
        let distinct: Vec<_> = fork
            .successors()
            .filter(|&each| seen.insert(each))
            .collect();
        let blocks: Vec<_> = distinct
            .into_iter()
            .filter(|&each| next(each) == Some(end))
            .collect();
        let arms: FxHashSet<_> = blocks.iter().collect();
        let is_table = cases.len() >= SMALLEST_TABLE
            && cases.iter().all(|case| *case == end || arms.contains(case));
        is_table.then_some(Self {
            blocks,
            end,
            is_table,
        })
    }

    fn of_branch(fork: Value, is_light: impl Fn(Block) -> bool) -> Option<Self> {
        let (mut blocks, mut ahead, mut last) = (Vec::new(), Vec::new(), fork);
        while blocks.len() <= MOST_BLOCKS {
            for next in last.successors().take(MOST_BLOCKS + 1) {
                if !ahead.contains(&next) {
                    ahead.push(next);
                }
            }
            if last.successors().nth(MOST_BLOCKS).is_some() {
                return None;
            }
            if let [end] = ahead[..] {
                return (!blocks.is_empty()).then_some(Self {
                    blocks,
                    end,
                    is_table: false,
                });
            }
            let is_ready = |&block: &Block| {
                let branches = |last: Value| last.is(Opcode::LLVMBr) || last.is(Opcode::LLVMSwitch);
                block != fork.block()
                    && predecessors(block)
                        .all(|from| from == fork.block() || blocks.contains(&from))
                    && block.terminator().is_some_and(branches)
                    && is_light(block)
            };
            let block = ahead.remove(ahead.iter().position(is_ready)?);
            blocks.push(block);
            last = block.terminator()?;
        }
        None
    }
}

/// Whether a block may be light once calls are inlined and locals are in registers.
pub fn may_become_light(block: Block) -> bool {
    const MOST_INSTRUCTIONS: usize = 24;
    let may_vanish = |each: Value| {
        let may_be_inlined = |callee: Value| {
            callee.is_function() && !callee.is_declaration() && !callee.has_attribute("noinline")
        };
        !each.is_real_call() || each.callee().is_some_and(may_be_inlined)
    };
    let mut body = block.instructions().filter(|each| !each.is_marker());
    body.by_ref().take(MOST_INSTRUCTIONS).all(may_vanish) && body.next().is_none()
}

/// The joins of such arms at which `places` need marking again. `assigned` says which one a block assigns.
pub fn restatements<Place: Copy + Eq + std::hash::Hash, Places: IntoIterator<Item = Place>>(
    all: &[Arms],
    assigned: impl Fn(Block) -> Places,
) -> Vec<(Value, Place)> {
    let (mut wanted, mut seen) = (Vec::new(), FxHashSet::default());
    for (join, arms) in all.iter().flat_map(Arms::joins) {
        let places = arms.iter().flat_map(|&arm| assigned(arm));
        let new = places.filter(|&place| seen.insert((join, place)));
        wanted.extend(new.map(|place| (join.first_insertion_point(), place)));
    }
    wanted
}

fn predecessors(block: Block) -> impl Iterator<Item = Block> {
    let jumps = block.value().users().filter(|user| user.is_instruction());
    jumps.map(Value::block)
}
