//! Lines up the two versions as if they ran side by side, and finds where a point can land.
//!
//! Instructions that both versions have in the same place are *anchors*. Between two anchors each
//! version has a *gap* of instructions that were deleted, added or moved. The result is one
//! sequence of positions for each block of opt. Blocks that only opt has hold positions of opt alone.

use std::ops::Range;

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use crate::history::Correspondence;
use crate::mapping::{BySide, Side};
use crate::ssa::{Block, Function, Kind, Value};
use crate::state::Blocker;

pub(crate) struct Lockstep {
    positions: Vec<Position>,
    /// By block of opt.
    ranges: SecondaryMap<Block, Range<u32>>,
    position_of: BySide<SecondaryMap<Value, u32>>,
    twin_blocks: BySide<SecondaryMap<Block, Option<Block>>>,
    twins: BySide<SecondaryMap<Value, Option<Value>>>,
    rewired: FxHashSet<Block>,
    bypassed: FxHashSet<Block>,
    /// By block of opt: the memory accesses that base may make on a detour after it.
    detour_accesses: FxHashMap<Block, Vec<Value>>,
    /// The blocks of opt for which one of those writes.
    writing_detours: FxHashSet<Block>,
    /// For a block without a twin: its origin, or `None` if it has several.
    sole_origins: BySide<FxHashMap<Block, Option<Block>>>,
}

/// One instruction of one version, or an anchor of both.
#[derive(Clone, Copy)]
pub(crate) struct Position {
    pub runs: BySide<Option<Value>>,
    /// The instruction that each version is about to run. Meaningless for base in a block that
    /// only opt has.
    next: BySide<Value>,
    /// For each version as the source: the earliest position of this gap after which it has not
    /// written memory. The target may as well resume from there.
    earliest: BySide<u32>,
}

#[derive(Clone)]
pub(crate) struct Landing {
    pub point: Value,
    /// The position before which the memories of the two versions are to be compared.
    pub position: u32,
    /// For a landing on an edge: the blocks of opt from the point's own to the landing block's twin.
    pub path: SmallVec<[Block; 3]>,
    /// The target will take a branch that the source did not mirror.
    pub retraces_detour: bool,
}

pub(crate) type Landings = SmallVec<[Landing; 2]>;

impl Lockstep {
    pub fn new(base: &Function, opt: &Function, correspondence: &Correspondence) -> Self {
        let mut lockstep = Self {
            positions: Vec::with_capacity(base.values().len()),
            ranges: SecondaryMap::with_capacity(opt.blocks().len()),
            position_of: BySide([base, opt].map(|f| SecondaryMap::with_capacity(f.values().len()))),
            twin_blocks: BySide([base, opt].map(|f| SecondaryMap::with_capacity(f.blocks().len()))),
            twins: BySide([base, opt].map(|f| SecondaryMap::with_capacity(f.values().len()))),
            rewired: correspondence.rewired.iter().copied().collect(),
            bypassed: correspondence.bypassed.iter().copied().collect(),
            detour_accesses: FxHashMap::default(),
            writing_detours: FxHashSet::default(),
            sole_origins: BySide::default(),
        };
        for &(base_block, opt_block) in &correspondence.blocks {
            lockstep.twin_blocks[Side::Base][base_block] = Some(opt_block);
            lockstep.twin_blocks[Side::Opt][opt_block] = Some(base_block);
        }
        let mut anchors = SecondaryMap::with_capacity(opt.values().len());
        for twin in &correspondence.twins {
            lockstep.twins[Side::Base][twin.base] = Some(twin.opt);
            lockstep.twins[Side::Opt][twin.opt] = Some(twin.base);
            anchors[twin.opt] = (!twin.moved).then_some(twin.base);
        }
        for &block in opt.dominance().reverse_postorder() {
            lockstep.line_up(BySide([base, opt]), block, &anchors);
        }
        lockstep.sole_origins = BySide([
            lockstep.find_sole_origins(Side::Base, base),
            lockstep.find_sole_origins(Side::Opt, opt),
        ]);
        for &block in &correspondence.bypassed {
            let accesses = base.body(block).filter(|&value| {
                let effects = base.effects(value);
                effects.reads || effects.writes
            });
            let accesses: Vec<Value> = accesses.collect();
            if accesses.is_empty() {
                continue;
            }
            let writes = accesses.iter().any(|&value| base.effects(value).writes);
            for origin in lockstep.origins(base, block) {
                if let Some(twin) = lockstep.twin_blocks[Side::Base][origin] {
                    let known = lockstep.detour_accesses.entry(twin).or_default();
                    known.extend(&accesses);
                    lockstep.writing_detours.extend(writes.then_some(twin));
                }
            }
        }
        lockstep
    }

    fn line_up(
        &mut self,
        functions: BySide<&Function>,
        block: Block,
        anchors: &SecondaryMap<Value, Option<Value>>,
    ) {
        let opt = functions[Side::Opt];
        let base = functions[Side::Base];
        let first = self.positions.len() as u32;
        let twin = self.twin_blocks[Side::Opt][block];
        let mut next = BySide([base.start(twin.unwrap_or(base.entry())), opt.start(block)]);
        let mut earliest = BySide([first; 2]);
        let mut push = |this: &mut Self, next: &mut BySide<Value>, sides: &[Side]| {
            let index = this.positions.len() as u32;
            let mut position = Position {
                runs: BySide::default(),
                next: *next,
                earliest,
            };
            for &side in sides {
                let value = next[side];
                position.runs[side] = Some(value);
                this.position_of[side][value] = index;
                next[side] = Value::from_u32(value.as_u32() + 1);
                if sides.len() == 2 || functions[side].effects(value).writes {
                    earliest[side] = index + 1;
                }
            }
            this.positions.push(position);
        };
        for value in opt.body(block) {
            let Some(twin) = twin else {
                push(self, &mut next, &[Side::Opt]);
                continue;
            };
            let anchor = match opt.kind(value) {
                Kind::Terminator => Some(base.terminator(twin)),
                _ => anchors[value].filter(|&a| base.block(a) == twin && a >= next[Side::Base]),
            };
            let Some(anchor) = anchor else { continue };
            // The stores that leave a loop come first. Everything else in a gap of opt is either
            // harmless anywhere or was hoisted to its end.
            let gap = (next[Side::Opt].as_u32()..value.as_u32()).map(Value::from_u32);
            let is_added_store =
                |&v: &Value| opt.kind(v) == Kind::Store && self.twins[Side::Opt][v].is_none();
            let last_added_store = gap.rev().find(is_added_store);
            while last_added_store.is_some_and(|store| next[Side::Opt] <= store) {
                push(self, &mut next, &[Side::Opt]);
            }
            while next[Side::Base] < anchor {
                push(self, &mut next, &[Side::Base]);
            }
            while next[Side::Opt] < value {
                push(self, &mut next, &[Side::Opt]);
            }
            push(self, &mut next, &Side::BOTH);
        }
        self.ranges[block] = first..self.positions.len() as u32;
    }

    pub fn positions(&self, range: Range<u32>) -> impl Iterator<Item = (u32, &Position)> {
        range.map(|index| (index, &self.positions[index as usize]))
    }

    pub fn position_count(&self) -> usize {
        self.positions.len()
    }

    /// Of an instruction that is on no detour.
    pub fn position_of(&self, side: Side, instruction: Value) -> u32 {
        self.position_of[side][instruction]
    }

    /// The positions of a block of opt.
    pub fn range(&self, block: Block) -> Range<u32> {
        self.ranges[block].clone()
    }

    pub fn twin(&self, side: Side, instruction: Value) -> Option<Value> {
        self.twins[side][instruction]
    }

    pub fn twin_block(&self, side: Side, block: Block) -> Option<Block> {
        self.twin_blocks[side][block]
    }

    pub fn detour_accesses(&self, block: Block) -> &[Value] {
        self.detour_accesses.get(&block).map_or(&[], Vec::as_slice)
    }

    /// Whether the optimizer proved that this block of base is never entered.
    pub fn never_runs(&self, block: Block) -> bool {
        self.twin_blocks[Side::Base][block].is_none() && !self.bypassed.contains(&block)
    }

    /// The places where a transition from `point` could land, best first.
    pub fn landings(
        &self,
        functions: BySide<&Function>,
        source: Side,
        point: Value,
    ) -> Result<Landings, Blocker> {
        let function = functions[source];
        let block = function.block(point);
        let own = self.position_of[source][point];
        let landings = match (self.twin_blocks[source][block], source) {
            (Some(twin), _) => {
                let mut landings: Landings = smallvec![self.landing_at(source, own)];
                let earliest = self.positions[own as usize].earliest[source];
                if earliest != own {
                    landings.push(self.landing_at(source, earliest));
                }
                // Base can skip a removed branch, and so do without its condition.
                if source == Side::Opt
                    && functions[Side::Base].successors(twin).len() > 1
                    && is_repeatable(functions[Side::Base], twin)
                    && point == function.terminator(block)
                    && !self.writing_detours.contains(&block)
                {
                    landings.extend(self.landing_after_edge(functions, block, own));
                }
                landings
            }
            (None, Side::Base) if self.never_runs(block) => return Err(Blocker::NeverRuns),
            (None, Side::Base) => self
                .landing_before_detour(function, block)
                .into_iter()
                .collect(),
            (None, Side::Opt) if function.successors(block).is_empty() => {
                return Err(Blocker::NeverRuns);
            }
            (None, Side::Opt) => self.landings_on_edge(functions, block, own),
        };
        if landings.is_empty() {
            Err(Blocker::Detour)
        } else {
            Ok(landings)
        }
    }

    fn landing_at(&self, source: Side, position: u32) -> Landing {
        let point = self.positions[position as usize].next[source.other()];
        Landing {
            point,
            position,
            path: SmallVec::new(),
            retraces_detour: false,
        }
    }

    /// Base has done nothing observable since its detour began, so opt resumes from there.
    fn landing_before_detour(&self, base: &Function, block: Block) -> Option<Landing> {
        let origin = self.sole_origin(Side::Base, block)?;
        let block = self.twin_blocks[Side::Base][origin]?;
        let position = self.ranges[block].end - 1;
        (!self.writing_detours.contains(&block) && is_repeatable(base, origin))
            .then(|| self.landing_at(Side::Base, position))
    }

    /// A block that only opt has lies on an edge of base. Base resumes at the end of that edge, or
    /// takes the branch at its start once more.
    fn landings_on_edge(
        &self,
        functions: BySide<&Function>,
        block: Block,
        position: u32,
    ) -> Landings {
        let base = functions[Side::Base];
        let mut landings = Landings::from_iter(self.landing_after_edge(functions, block, position));
        if let Some(origin) = self.sole_origin(Side::Opt, block)
            && let Some(twin) = self.twin_blocks[Side::Opt][origin]
            && is_repeatable(base, twin)
        {
            landings.push(Landing {
                point: base.terminator(twin),
                position,
                path: SmallVec::new(),
                retraces_detour: self.rewired.contains(&twin),
            });
        }
        landings
    }

    /// Follows the jumps of opt from the end of `block` to the next block that base has too.
    fn landing_after_edge(
        &self,
        functions: BySide<&Function>,
        block: Block,
        position: u32,
    ) -> Option<Landing> {
        let mut path: SmallVec<[Block; 3]> = smallvec![block];
        while let &[next] = functions[Side::Opt].successors(path[path.len() - 1])
            && !path.contains(&next)
        {
            path.push(next);
            if let Some(twin) = self.twin_blocks[Side::Opt][next] {
                return Some(Landing {
                    point: functions[Side::Base].start(twin),
                    position,
                    path,
                    retraces_detour: false,
                });
            }
        }
        None
    }

    /// The *origins* of a block are those that are in step and from which it is reached through none
    /// that is.
    fn sole_origin(&self, side: Side, block: Block) -> Option<Block> {
        *self.sole_origins[side].get(&block)?
    }

    fn find_sole_origins(
        &self,
        side: Side,
        function: &Function,
    ) -> FxHashMap<Block, Option<Block>> {
        let is_in_step = |block: Block| self.twin_blocks[side][block].is_some();
        let mut origins = FxHashMap::default();
        let mut work = Vec::new();
        for start in function.blocks().filter(|&block| is_in_step(block)) {
            work.extend((function.dominance().is_reachable(start)).then_some((start, Some(start))));
            while let Some((block, origin)) = work.pop() {
                for &next in function.successors(block) {
                    if is_in_step(next) || side == Side::Base && self.never_runs(next) {
                        continue;
                    }
                    let known = origins.get(&next).copied();
                    let merged = origin.filter(|_| known.is_none_or(|known| known == origin));
                    if origins.insert(next, merged) != Some(merged) {
                        work.push((next, merged));
                    }
                }
            }
        }
        origins
    }

    /// Of a block of base.
    fn origins(&self, base: &Function, block: Block) -> SmallVec<[Block; 2]> {
        if let Some(origin) = self.sole_origin(Side::Base, block) {
            return smallvec![origin];
        }
        let mut origins = SmallVec::new();
        let mut seen = FxHashSet::default();
        let mut work: SmallVec<[Block; 4]> = smallvec![block];
        while let Some(block) = work.pop() {
            for &predecessor in base.predecessors(block).iter().filter(|&&p| seen.insert(p)) {
                if self.twin_blocks[Side::Base][predecessor].is_some() {
                    origins.push(predecessor);
                } else if !self.never_runs(predecessor) {
                    work.push(predecessor);
                }
            }
        }
        origins
    }
}

/// Whether the terminator of `block` only branches. The front end marks one that calls as writing.
fn is_repeatable(function: &Function, block: Block) -> bool {
    !function.effects(function.terminator(block)).writes
}
