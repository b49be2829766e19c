//! Decides whether a point and a landing point are in step.
//!
//! They are if both versions have passed the same *shared* instructions: those that both have, in
//! the same place. What only one version runs has no effect but on memory, which is checked apart.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Violation;
use super::symbol::{Symbol, item};
use crate::history::Correspondence;
use crate::mapping::{BySide, Side};
use crate::ssa::{Block, Function, Kind, Value};
use crate::state::Item;

pub(super) struct Alignment<'a> {
    functions: BySide<&'a Function>,
    twin_blocks: BySide<SecondaryMap<Block, Option<Block>>>,
    twins: BySide<SecondaryMap<Value, Option<Value>>>,
    /// By block of opt, in order. The terminators come last.
    shared: SecondaryMap<Block, Vec<BySide<Value>>>,
    bypassed: FxHashSet<Block>,
    /// By block of opt: the blocks that base may run after it, before the two meet again.
    detours: FxHashMap<Block, Vec<Block>>,
}

/// A moment in a run of both versions side by side.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    /// Of opt.
    pub block: Block,
    /// What each version runs next. Base runs nothing in a block that only opt has.
    pub next: BySide<Option<Value>>,
}

pub(super) struct Meeting {
    /// When the transition happens.
    pub now: Moment,
    /// From when the target runs. It is earlier than `now` if base takes a branch again.
    pub resumed: Moment,
    /// If base lands at the end of an edge: the blocks that opt would pass, both ends included.
    pub ahead: Vec<Block>,
}

impl<'a> Alignment<'a> {
    pub fn new(functions: BySide<&'a Function>, correspondence: &Correspondence) -> Self {
        let BySide([base, opt]) = functions;
        let mut this = Self {
            functions,
            twin_blocks: BySide::default(),
            twins: BySide::default(),
            shared: SecondaryMap::new(),
            bypassed: correspondence.bypassed.iter().copied().collect(),
            detours: FxHashMap::default(),
        };
        let mut unmoved = FxHashMap::default();
        for twin in &correspondence.twins {
            this.twins[Side::Base][twin.base] = Some(twin.opt);
            this.twins[Side::Opt][twin.opt] = Some(twin.base);
            unmoved.extend((!twin.moved).then_some((twin.opt, twin.base)));
        }
        for &(in_base, in_opt) in &correspondence.blocks {
            this.twin_blocks[Side::Base][in_base] = Some(in_opt);
            this.twin_blocks[Side::Opt][in_opt] = Some(in_base);
            let mut rest = base.start(in_base)..base.terminator(in_base);
            for value in opt.body(in_opt) {
                if let Some(&twin) = unmoved.get(&value).filter(|&twin| rest.contains(twin)) {
                    this.shared[in_opt].push(BySide([twin, value]));
                    rest.start = twin;
                }
            }
            this.shared[in_opt].push(BySide([rest.end, opt.terminator(in_opt)]));
        }
        for &block in &correspondence.bypassed {
            for origin in this.last_in_step(Side::Base, block) {
                if let Some(twin) = this.twin_blocks[Side::Base][origin] {
                    this.detours.entry(twin).or_default().push(block);
                }
            }
        }
        this
    }

    pub fn twin(&self, (side, value): Symbol) -> Option<Value> {
        self.twins[side][value]
    }

    pub fn twin_block(&self, side: Side, block: Block) -> Option<Block> {
        self.twin_blocks[side][block]
    }

    pub fn shared(&self, block: Block) -> &[BySide<Value>] {
        &self.shared[block]
    }

    pub fn detour(&self, block: Block) -> &[Block] {
        self.detours.get(&block).map_or(&[], Vec::as_slice)
    }

    pub fn may_run(&self, side: Side, block: Block) -> bool {
        side == Side::Opt
            || self.twin_blocks[side][block].is_some()
            || self.bypassed.contains(&block)
    }

    pub fn meet(&self, from: Side, point: Item, landing: Item) -> Result<Meeting, Violation> {
        let mut at = BySide([point.value; 2]);
        at[from.other()] = landing.value;
        let (block, landing_block) = (
            self.functions[from].block(point.value),
            self.functions[from.other()].block(landing.value),
        );
        let meeting = match self.twin_blocks[from][block] {
            Some(twin) if twin == landing_block => return self.meet_in_twins(from, at),
            Some(twin) if from == Side::Opt => self.meet_after_branch(twin, at),
            Some(_) => None,
            None if from == Side::Base => self.meet_before_branch(from, at),
            None => self
                .meet_after_edge(self.alone_at(at[Side::Opt]), at[Side::Base])
                .or_else(|| self.meet_before_branch(from, at)),
        };
        meeting.ok_or(Violation::OutOfStep { point, landing })
    }

    fn meet_in_twins(&self, from: Side, at: BySide<Value>) -> Result<Meeting, Violation> {
        let block = self.functions[Side::Opt].block(at[Side::Opt]);
        let shared = self.shared(block);
        let passed = |side: Side| shared.partition_point(|pair| pair[side] < at[side]);
        let (in_source, in_target) = (passed(from), passed(from.other()));
        let evidence = item(self.functions[from], shared[in_source.min(in_target)][from]);
        let now = Moment {
            block,
            next: BySide(at.0.map(Some)),
        };
        match in_source.cmp(&in_target) {
            std::cmp::Ordering::Less => Err(Violation::Skipped(evidence)),
            std::cmp::Ordering::Greater => Err(Violation::Repeated(evidence)),
            std::cmp::Ordering::Equal => Ok(Meeting {
                now,
                resumed: now,
                ahead: Vec::new(),
            }),
        }
    }

    /// The source is in a block of its own, and the target takes the branch that led there.
    fn meet_before_branch(&self, from: Side, at: BySide<Value>) -> Option<Meeting> {
        let (source, target) = (self.functions[from], self.functions[from.other()]);
        let (block, branch) = (source.block(at[from]), at[from.other()]);
        let origin = self.twin_blocks[from.other()][target.block(branch)]?;
        if !self.may_run(from, block)
            || self.last_in_step(from, block) != [origin]
            || branch != target.terminator(target.block(branch))
            || target.effects(branch).writes
        {
            return None;
        }
        let mut next = BySide([Some(branch); 2]);
        next[from] = Some(source.terminator(origin));
        let resumed = Moment {
            block: self.functions[Side::Opt].block(next[Side::Opt]?),
            next,
        };
        let now = match from {
            Side::Base if self.may_write_on_detour(resumed.block) => return None,
            Side::Base => resumed,
            Side::Opt => self.alone_at(at[Side::Opt]),
        };
        Some(Meeting {
            now,
            resumed,
            ahead: Vec::new(),
        })
    }

    /// Opt is about to jump out of the twin of `origin`, and base skips its own way out.
    fn meet_after_branch(&self, origin: Block, at: BySide<Value>) -> Option<Meeting> {
        let BySide([base, opt]) = self.functions;
        let (block, branch) = (opt.block(at[Side::Opt]), base.terminator(origin));
        let is_harmless = at[Side::Opt] == opt.terminator(block)
            && !base.effects(branch).writes
            && !self.may_write_on_detour(block);
        let next = BySide([Some(branch), Some(at[Side::Opt])]);
        self.meet_after_edge(Moment { block, next }, at[Side::Base])
            .filter(|_| is_harmless)
    }

    fn may_write_on_detour(&self, block: Block) -> bool {
        let base = self.functions[Side::Base];
        let mut instructions = self
            .detour(block)
            .iter()
            .flat_map(|&block| base.body(block));
        instructions.any(|value| base.effects(value).writes)
    }

    /// Opt has no choice but to go on to the block at whose start base lands.
    fn meet_after_edge(&self, now: Moment, landing: Value) -> Option<Meeting> {
        let BySide([base, opt]) = self.functions;
        let mut ahead = vec![now.block];
        let mut last = now.block;
        while last == now.block || self.twin_blocks[Side::Opt][last].is_none() {
            match *opt.successors(last) {
                [next] if !ahead.contains(&next) => last = next,
                _ => return None,
            }
            ahead.push(last);
        }
        let start = base.start(self.twin_blocks[Side::Opt][last]?);
        (landing == start).then_some(Meeting {
            now,
            resumed: now,
            ahead,
        })
    }

    fn alone_at(&self, point: Value) -> Moment {
        Moment {
            block: self.functions[Side::Opt].block(point),
            next: BySide([None, Some(point)]),
        }
    }

    /// The blocks with a twin that may be the last such block on a path to `block`.
    fn last_in_step(&self, side: Side, block: Block) -> Vec<Block> {
        let mut found = vec![block];
        let mut index = 0;
        while let Some(&block) = found.get(index) {
            index += 1;
            if self.twin_blocks[side][block].is_none() && self.may_run(side, block) {
                for predecessor in self.functions[side].predecessors(block) {
                    if !found.contains(predecessor) {
                        found.push(*predecessor);
                    }
                }
            }
        }
        found.retain(|&block| self.twin_blocks[side][block].is_some());
        found
    }
}

impl Meeting {
    /// What opt calls at the point the value that it would call `value` once level with base.
    pub fn rewind(&self, opt: &Function, mut value: Value) -> Option<Value> {
        let Some(&end) = self.ahead.last() else {
            return Some(value);
        };
        if !opt.is_available(value, opt.start(end)) {
            return None;
        }
        while let Some(index) = self.ahead.iter().rposition(|&b| b == opt.block(value))
            && index > 0
            && opt.is_instruction(value)
        {
            if opt.kind(value) != Kind::Phi {
                return None;
            }
            value = opt.incoming_from(value, self.ahead[index - 1])?;
            // Along a back edge, this may be a value that the end of the path has yet to redefine.
            if opt.block(value) == end {
                break;
            }
        }
        Some(value)
    }
}
