//! Which definition of one variable holds at each event: the variable's own SSA form.
//!
//! The optimizer keeps a φ only where the program needs it. Where it has, the merge takes that φ
//! as its value. Elsewhere the merge has no value, and only a stack home can tell which definition
//! arrived.

use alacarte_core::{Block, Value};
use alacarte_ir::{self as ir, Opcode};
use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::scalar::bits;
use crate::analysis::timeline::{Event, EventKind, Given, Instance, Timeline};
use crate::analysis::view::View;

#[derive(Default)]
pub struct History {
    pub definitions: PrimaryMap<Definition, DefinitionData>,
    /// The blocks in which the variable is ever set, in reverse postorder.
    pub blocks: Vec<Stretch>,
    indices: FxHashMap<Block, usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Definition(u32);
entity_impl!(Definition);

pub struct DefinitionData {
    /// It holds from just before this instruction.
    pub at: Value,
    pub is_merge: bool,
    /// `None` for a merge that has no value.
    pub given: Option<Given>,
}

/// The variable in one block. A definition of `None` means that it is not set.
pub struct Stretch {
    pub block: Block,
    pub entry: Option<Definition>,
    /// The events that concern the variable, with the definition that an assignment makes.
    steps: Vec<(Event, Effect)>,
}

#[derive(Clone, Copy)]
enum Effect {
    Observes,
    Sets(Option<Definition>),
}

impl Stretch {
    /// Each assignment, and each observation while the variable is set, with the definition.
    pub fn events(&self) -> impl Iterator<Item = (Event, Definition)> {
        let mut current = self.entry;
        self.steps.iter().filter_map(move |&(event, effect)| {
            if let Effect::Sets(definition) = effect {
                current = definition;
            }
            Some((event, current?))
        })
    }

    pub fn exit(&self) -> Option<Definition> {
        self.last_effect().unwrap_or(self.entry)
    }

    fn last_effect(&self) -> Option<Option<Definition>> {
        self.steps
            .iter()
            .rev()
            .find_map(|&(_, effect)| match effect {
                Effect::Sets(definition) => Some(definition),
                Effect::Observes => None,
            })
    }
}

impl History {
    pub fn new(view: &View, timeline: &Timeline, instance: Instance) -> Self {
        let mut history = Self::default();
        let flows_out = history.collect(view, timeline, instance);
        history.connect(view, &flows_out);
        let bits = timeline.instances[instance].bits();
        let bits = bits.map_or(64, |bits| bits.min(u32::MAX.into()) as u32);
        Matcher {
            view,
            history: &mut history,
            bits,
            is_exact: timeline.is_exact,
        }
        .run();
        history
    }

    pub fn stretch(&self, block: Block) -> Option<&Stretch> {
        self.indices.get(&block).map(|&index| &self.blocks[index])
    }

    /// The definitions that meet in a merge, each with the block that it comes from.
    pub fn operands(&self, view: &View, merge: Definition) -> Vec<(Block, Option<Definition>)> {
        let predecessors = view
            .graph
            .predecessors(view.graph.block(self.definitions[merge].at));
        predecessors
            .iter()
            .map(|&from| (from, self.stretch(from).and_then(Stretch::exit)))
            .collect()
    }

    pub fn value(&self, definition: Definition) -> Option<ir::Value> {
        match self.definitions[definition].given {
            Some(Given::Value(value)) => Some(value),
            _ => None,
        }
    }

    /// Follows the variable from its assignments until a stop outside its scope. Returns the blocks
    /// at whose end it may be set.
    fn collect(
        &mut self,
        view: &View,
        timeline: &Timeline,
        instance: Instance,
    ) -> FxHashSet<Block> {
        let mut flows_out = FxHashSet::default();
        let mut work = timeline.instances[instance].blocks.clone();
        let mut seen: FxHashSet<_> = work.iter().copied().collect();
        while let Some(block) = work.pop() {
            let mut steps = Vec::new();
            for &event in &timeline.events[block] {
                let effect = match event.kind {
                    EventKind::Assign(assigned, Given::Nothing) if assigned == instance => {
                        Effect::Sets(None)
                    }
                    EventKind::Assign(assigned, given) if assigned == instance => {
                        let data = DefinitionData {
                            at: event.at,
                            is_merge: false,
                            given: Some(given),
                        };
                        Effect::Sets(Some(self.definitions.push(data)))
                    }
                    _ if event
                        .region()
                        .is_some_and(|region| timeline.is_in_scope(instance, region)) =>
                    {
                        Effect::Observes
                    }
                    EventKind::Stop(_) | EventKind::SpareStop(_) => Effect::Sets(None),
                    _ => continue,
                };
                steps.push((event, effect));
            }
            let stretch = Stretch {
                block,
                entry: None,
                steps,
            };
            if stretch.last_effect() != Some(None) {
                flows_out.insert(block);
                work.extend(
                    view.graph
                        .successors(block)
                        .iter()
                        .filter(|&&next| seen.insert(next)),
                );
            }
            self.blocks.push(stretch);
        }
        self.blocks
            .sort_by_key(|stretch| view.graph.dominance().rank(stretch.block));
        self.indices = self
            .blocks
            .iter()
            .enumerate()
            .map(|(index, s)| (s.block, index))
            .collect();
        flows_out
    }

    /// Finds each block's definition on entry. A predecessor that has none yet is assumed to agree.
    fn connect(&mut self, view: &View, flows_out: &FxHashSet<Block>) {
        let mut has_merge = vec![false; self.blocks.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, has_merge) in has_merge
                .iter_mut()
                .enumerate()
                .filter(|(_, merged)| !**merged)
            {
                let block = self.blocks[index].block;
                let mut arriving = view.graph.predecessors(block).iter().filter_map(|from| {
                    if flows_out.contains(from) {
                        self.stretch(*from)?.exit().map(Some)
                    } else {
                        Some(None)
                    }
                });
                let Some(first) = arriving.next() else {
                    continue;
                };
                *has_merge = arriving.any(|other| other != first);
                let merge = DefinitionData {
                    at: view.graph.start(block),
                    is_merge: true,
                    given: None,
                };
                let entry = if *has_merge {
                    Some(self.definitions.push(merge))
                } else {
                    first
                };
                changed |= std::mem::replace(&mut self.blocks[index].entry, entry) != entry;
            }
        }
    }
}

/// Gives merges their values.
struct Matcher<'a> {
    view: &'a View,
    history: &'a mut History,
    /// The width of the variable. A wider value serves if its low bits are right.
    bits: u32,
    is_exact: bool,
}

impl Matcher<'_> {
    fn run(mut self) {
        let definitions = &self.history.definitions;
        let mut merges: Vec<_> = definitions
            .keys()
            .filter(|&key| definitions[key].is_merge)
            .collect();
        merges.sort_by_key(|&merge| self.view.graph.dominance().rank(self.block(merge)));
        for &merge in &merges {
            if self.history.definitions[merge].given.is_some() {
                continue;
            }
            let phis = self
                .view
                .graph
                .phis(self.block(merge))
                .map(|phi| self.view.handle(phi));
            let mut operands = self.history.operands(self.view, merge).into_iter();
            let common = operands.find_map(|(_, operand)| self.history.value(operand?));
            let mut candidates = common
                .into_iter()
                .chain(phis.filter(|&phi| self.view.is_needed(phi)));
            for (merge, value) in candidates
                .find_map(|value| self.prove(merge, value))
                .into_iter()
                .flatten()
            {
                self.history.definitions[merge].given = Some(Given::Value(value));
            }
        }
        self.spread_losses(&merges);
    }

    /// Shows that `merge` always equals `value`, by assuming so and checking each way into it.
    /// Returns all that was assumed, which then holds.
    fn prove(
        &self,
        merge: Definition,
        value: ir::Value,
    ) -> Option<FxHashMap<Definition, ir::Value>> {
        let mut assumed = FxHashMap::default();
        let mut work = vec![(Some(merge), value)];
        while let Some((definition, value)) = work.pop() {
            let Some(definition) = definition else {
                if self.is_exact { continue } else { return None }
            };
            let data = &self.history.definitions[definition];
            match data
                .given
                .or(assumed.get(&definition).copied().map(Given::Value))
            {
                Some(Given::Value(known)) if self.is_same(known, value) => continue,
                Some(_) => return None,
                None => {}
            }
            let bare = self.strip(value);
            let is_own_phi = self.view.index(bare).is_some_and(|index| {
                self.view
                    .graph
                    .phis(self.block(definition))
                    .any(|phi| phi == index)
            });
            let value = if is_own_phi { bare } else { value };
            if value.is_undefined()
                || bits(value.ty()).is_some_and(|bits| bits < self.bits)
                || !self.view.is_available(value, data.at)
            {
                return None;
            }
            assumed.insert(definition, value);
            for (from, operand) in self.history.operands(self.view, definition) {
                let from = self.view.terminator(from).block();
                let incoming = || {
                    value
                        .incoming()
                        .find(|&(block, _)| block == from)
                        .map(|(_, value)| value)
                };
                work.push((operand, if is_own_phi { incoming()? } else { value }));
            }
        }
        Some(assumed)
    }

    fn is_same(&self, one: ir::Value, other: ir::Value) -> bool {
        let (one, other) = (self.strip(one), self.strip(other));
        let low_bits =
            |value: ir::Value| Some(value.as_integer()? << 64_u32.checked_sub(self.bits)?);
        one == other || (low_bits(one).is_some() && low_bits(one) == low_bits(other))
    }

    /// Looks through the casts that leave the variable's bits as they are.
    fn strip(&self, mut value: ir::Value) -> ir::Value {
        while matches!(
            value.opcode(),
            Some(Opcode::LLVMTrunc | Opcode::LLVMZExt | Opcode::LLVMSExt)
        ) && bits(value.operand(0).ty()).is_some_and(|bits| bits >= self.bits)
        {
            value = value.operand(0);
        }
        value
    }

    /// A merge without a value is lost if one of its operands cannot be put in a home.
    fn spread_losses(&mut self, merges: &[Definition]) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &merge in merges {
                let definitions = &self.history.definitions;
                let is_lost = |(_, operand): (Block, Option<Definition>)| match operand {
                    Some(operand) => definitions[operand].given == Some(Given::Lost),
                    None => !self.is_exact,
                };
                if definitions[merge].given.is_none()
                    && self
                        .history
                        .operands(self.view, merge)
                        .into_iter()
                        .any(is_lost)
                {
                    self.history.definitions[merge].given = Some(Given::Lost);
                    changed = true;
                }
            }
        }
    }

    fn block(&self, definition: Definition) -> Block {
        self.view
            .graph
            .block(self.history.definitions[definition].at)
    }
}
