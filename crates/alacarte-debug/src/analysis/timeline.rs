//! The events of an optimized function that matter to a debugger, block by block.

use alacarte_core::{Block, Kind, Value};
use alacarte_ir::{self as ir, DebugLoc, Record, Scope, Variable};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::costs::cost;
use crate::analysis::marker::{Marker, Stop, is_piece};
use crate::analysis::view::View;

#[derive(Default)]
pub struct Timeline {
    pub events: SecondaryMap<Block, Vec<Event>>,
    pub instances: PrimaryMap<Instance, InstanceData>,
    /// Whether the events are the source's own, so that a variable with no assignment on some path
    /// is truly uninitialized there.
    pub is_exact: bool,
    instance_indices: FxHashMap<(Variable, Option<DebugLoc>), Instance>,
    parents: PrimaryMap<Region, Option<Region>>,
    regions: FxHashMap<(Scope, Option<DebugLoc>), Region>,
    /// The last instruction of each block that uses a value, or the next index if a later block does.
    last_uses: FxHashMap<(Block, Value), Value>,
}

/// A variable in one inlined copy of its function.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instance(u32);
entity_impl!(Instance);

pub struct InstanceData {
    pub variable: Variable,
    pub location: DebugLoc,
    /// The blocks that assign it.
    pub blocks: Vec<Block>,
    /// What it is given is its address.
    pub is_located: bool,
    region: Region,
}

/// A lexical scope in one inlined copy of its function. An inner one has the higher index.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Region(u32);
entity_impl!(Region);

#[derive(Clone, Copy)]
pub struct Event {
    /// The event happens just before this instruction.
    pub at: Value,
    pub kind: EventKind,
}

#[derive(Clone, Copy)]
pub enum EventKind {
    /// A breakpoint may be hit here.
    Stop(Region),
    /// The same, but nothing is kept for its sake.
    SpareStop(Region),
    /// The program may crash or be interrupted here, in mid-line. Nothing is kept for that either.
    Fault(Region),
    /// The frame may be looked at while it waits for this call.
    Call(Region),
    Assign(Instance, Given),
    /// Control leaves the block.
    Edge,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Given {
    Value(ir::Value),
    Lost,
    /// A piece is copied from one that was never written.
    Nothing,
}

impl Timeline {
    pub fn of_markers(view: &View) -> Self {
        let mut timeline = Self {
            is_exact: true,
            ..Self::new(view)
        };
        for block in view.blocks() {
            // Whether a crash would find other values than the last observation in this block.
            let (mut is_news, mut stop) = (true, None);
            for at in view.graph.body(block) {
                let instruction = view.handle(at);
                let Some(location) = instruction.location() else {
                    continue;
                };
                let line = Some((location.line(), location.inlined_at()));
                let goes_on =
                    || line == stop && view.is_needed(instruction) && cost(instruction) > 0.0;
                let kind = match Marker::of(instruction) {
                    Some(Marker::Stop(Stop::Spare)) => EventKind::SpareStop,
                    Some(Marker::Stop(_)) => EventKind::Stop,
                    Some(
                        marker @ (Marker::Assign(variable)
                        | Marker::Restate(variable)
                        | Marker::Locate(variable)),
                    ) => {
                        let given = match instruction.marker_operand() {
                            Some(value) if value.is_undefined() && is_piece(variable) => {
                                Given::Nothing
                            }
                            value => Given::of(view, value, at),
                        };
                        if let Some(instance) = timeline.assign(view, at, variable, location, given)
                        {
                            timeline.instances[instance].is_located =
                                marker == Marker::Locate(variable);
                        }
                        is_news = true;
                        continue;
                    }
                    None if instruction.is_real_call() => EventKind::Call,
                    None if is_news
                        && (goes_on() || view.is_needed(instruction) && may_fault(instruction)) =>
                    {
                        EventKind::Fault
                    }
                    None => continue,
                };
                timeline.observe(view, at, location, kind);
                is_news = false;
                stop = if instruction.is_marker() { line } else { stop };
            }
        }
        timeline
    }

    /// Takes LLVM's own records as the assignments, and each change of line as a stop.
    pub fn of_records(view: &View, is_exact: bool) -> Self {
        let mut timeline = Self {
            is_exact,
            ..Self::new(view)
        };
        let records = view
            .graph
            .reachable_instructions()
            .flat_map(|at| view.handle(at).records());
        let in_memory: FxHashSet<_> = records
            .filter(|r| !r.is_whole_value())
            .map(Record::variable)
            .collect();
        for block in view.blocks() {
            let mut line = 0;
            for at in view.graph.body(block) {
                let instruction = view.handle(at);
                for record in instruction
                    .records()
                    .into_iter()
                    .filter(|r| !in_memory.contains(&r.variable()))
                {
                    let given = Given::of(view, record.plain_value(), at);
                    timeline.assign(view, at, record.variable(), record.location(), given);
                }
                let Some(location) = instruction.location().filter(|at| at.line() != 0) else {
                    continue;
                };
                if std::mem::replace(&mut line, location.line()) != line {
                    timeline.observe(view, at, location, EventKind::Stop);
                }
                if instruction.is_real_call() {
                    timeline.observe(view, at, location, EventKind::Call);
                }
            }
        }
        timeline
    }

    pub fn is_in_scope(&self, instance: Instance, mut region: Region) -> bool {
        let own = self.instances[instance].region;
        while region > own {
            let Some(parent) = self.parents[region] else {
                return false;
            };
            region = parent;
        }
        region == own
    }

    pub fn find(&self, variable: Variable, frame: Option<DebugLoc>) -> Option<Instance> {
        self.instance_indices.get(&(variable, frame)).copied()
    }

    /// For each instance, the number of observations in its scope.
    pub fn spans(&self) -> SecondaryMap<Instance, usize> {
        let mut counts: SecondaryMap<Region, usize> = SecondaryMap::new();
        let observed = self
            .events
            .values()
            .flatten()
            .filter_map(|event| event.region());
        observed.for_each(|region| counts[region] += 1);
        for (region, parent) in self.parents.iter().rev() {
            if let Some(parent) = *parent {
                counts[parent] += counts[region];
            }
        }
        (self
            .instances
            .iter()
            .map(|(instance, data)| (instance, counts[data.region])))
        .collect()
    }

    /// Gives small numbers to `instances`, different ones to any two that can be in scope together.
    pub fn number_by_nesting(&self, instances: impl Iterator<Item = Instance> + Clone) -> Vec<u32> {
        let regions = instances.map(|instance| self.instances[instance].region);
        let mut ends: SecondaryMap<Region, u32> = SecondaryMap::new();
        regions.clone().for_each(|region| ends[region] += 1);
        for (region, parent) in &self.parents {
            let outer = parent.map_or(0, |parent| ends[parent]);
            ends[region] += outer;
        }
        let take = |region| {
            ends[region] -= 1;
            ends[region]
        };
        regions.map(take).collect()
    }

    /// Whether the program itself holds on to `value` at the event, which `value` must dominate.
    pub fn is_at_hand(&self, view: &View, value: ir::Value, event: Event) -> bool {
        let Some(value) = view.index(value) else {
            return true;
        };
        let survives = |&last: &Value| match event.kind {
            EventKind::Call(_) => last > event.at,
            _ => last >= event.at,
        };
        view.graph.kind(value) == Kind::StaticAlloca
            || self
                .last_uses
                .get(&(view.graph.block(event.at), value))
                .is_some_and(survives)
    }

    fn new(view: &View) -> Self {
        let graph = &view.graph;
        let mut last_uses = FxHashMap::default();
        for block in view.blocks() {
            for user in graph.body(block) {
                last_uses.extend(
                    graph
                        .operands(user)
                        .iter()
                        .map(|&value| ((block, value), user)),
                );
            }
            let beyond = Value::new(graph.terminator(block).index() + 1);
            for &successor in graph.successors(block) {
                let merged = graph
                    .phis(successor)
                    .filter_map(|phi| graph.incoming_from(phi, block));
                let live = merged.chain(graph.live_in(successor).iter().copied());
                last_uses.extend(live.map(|value| ((block, value), beyond)));
            }
        }
        Self {
            last_uses,
            ..Self::default()
        }
    }

    fn observe(
        &mut self,
        view: &View,
        at: Value,
        location: DebugLoc,
        kind: fn(Region) -> EventKind,
    ) {
        let kind = kind(self.region(location.scope(), location.inlined_at()));
        self.events[view.graph.block(at)].push(Event { at, kind });
    }

    fn assign(
        &mut self,
        view: &View,
        at: Value,
        variable: Variable,
        location: DebugLoc,
        given: Given,
    ) -> Option<Instance> {
        // Splitting a function gives its parts new scopes, to which the old variables do not belong.
        if variable.scope().subprogram() != location.scope().subprogram() {
            return None;
        }
        let region = self.region(variable.scope(), location.inlined_at());
        let instance = *self
            .instance_indices
            .entry((variable, location.inlined_at()))
            .or_insert_with(|| {
                self.instances.push(InstanceData {
                    variable,
                    location,
                    blocks: Vec::new(),
                    is_located: false,
                    region,
                })
            });
        let (block, blocks) = (view.graph.block(at), &mut self.instances[instance].blocks);
        if blocks.last() != Some(&block) {
            blocks.push(block);
        }
        self.events[block].push(Event {
            at,
            kind: EventKind::Assign(instance, given),
        });
        Some(instance)
    }

    fn region(&mut self, scope: Scope, inlined_at: Option<DebugLoc>) -> Region {
        if let Some(&known) = self.regions.get(&(scope, inlined_at)) {
            return known;
        }
        let parent = match scope.enclosing() {
            Some(outer) => Some(self.region(outer, inlined_at)),
            None => inlined_at.map(|call| self.region(call.scope(), call.inlined_at())),
        };
        let region = self.parents.push(parent);
        self.regions.insert((scope, inlined_at), region);
        region
    }
}

impl InstanceData {
    /// The width of what it is given, if that is its value and the size is known.
    pub fn bits(&self) -> Option<u64> {
        self.variable.bits().filter(|_| !self.is_located)
    }
}

impl Event {
    pub fn is_observation(self) -> bool {
        self.region().is_some()
    }

    /// Whether values are kept for it.
    pub fn is_demanding(self) -> bool {
        matches!(self.kind, EventKind::Stop(_) | EventKind::Call(_))
    }

    /// Of an observation.
    pub fn region(self) -> Option<Region> {
        use EventKind::*;
        match self.kind {
            Stop(region) | SpareStop(region) | Fault(region) | Call(region) => Some(region),
            Assign(..) | Edge => None,
        }
    }
}

fn may_fault(instruction: ir::Value) -> bool {
    use ir::Opcode::*;
    match instruction.opcode() {
        Some(LLVMLoad | LLVMStore | LLVMAtomicRMW | LLVMAtomicCmpXchg) => true,
        Some(LLVMSDiv | LLVMUDiv | LLVMSRem | LLVMURem) => !instruction.is_speculable(),
        Some(LLVMCall) => instruction.calls_intrinsic("mem") || instruction.calls_intrinsic("trap"),
        _ => false,
    }
}

impl Given {
    fn of(view: &View, value: Option<ir::Value>, at: Value) -> Self {
        value
            .filter(|&value| !value.is_undefined() && view.is_available(value, at))
            .map_or(Self::Lost, Self::Value)
    }
}
