//! Writes the debug records of a variable, and the instructions that keep its values.
//!
//! Records go only just before stops and calls. The code generator attaches a record to the
//! instruction after it, and would carry it across a stop along with any other instruction.

use std::collections::BTreeMap;

use alacarte_core::{Block, Kind, Value};
use alacarte_ir::{self as ir, Builder, Record};
use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::Expression;
use super::keep::{Keep, Keeping, expression};
use crate::analysis::history::{Definition, History};
use crate::analysis::timeline::{Event, EventKind, Instance, Timeline};
use crate::analysis::view::View;

pub struct Writer<'a> {
    view: &'a View,
    timeline: &'a Timeline,
    builder: Builder,
    homes: BTreeMap<Instance, ir::Value>,
    /// Each value that must stay alive, with the stop that it must outlive.
    extensions: Vec<(Value, ir::Value)>,
    records: Vec<(Instance, Value, Expression)>,
}

impl<'a> Writer<'a> {
    pub fn new(view: &'a View, timeline: &'a Timeline) -> Self {
        let builder = Builder::new(view.start(view.graph.entry()).block().function().module());
        Self {
            view,
            timeline,
            builder,
            homes: BTreeMap::new(),
            extensions: Vec::new(),
            records: Vec::new(),
        }
    }

    pub fn write(&mut self, instance: Instance, history: &History, keeping: &Keeping) {
        let view = self.view;
        for (definition, keep) in keeping.0.iter() {
            match (keep, history.value(definition)) {
                (Keep::Register(stops), Some(value)) => self
                    .extensions
                    .extend(stops.iter().map(|&stop| (stop, value))),
                (Keep::Stored(sites), Some(value)) => {
                    let home = self.home(instance);
                    for &site in sites {
                        self.builder
                            .before(view.handle(site))
                            .store(value, home)
                            .set_volatile();
                    }
                }
                _ => {}
            }
        }

        // LLVM forgets a variable in any block that has no code of its scope.
        let data = &self.timeline.instances[instance];
        let crosses_blocks =
            data.location.inlined_at().is_none() && data.variable.scope().enclosing().is_none();
        let mut exits: FxHashMap<Block, Expression> = FxHashMap::default();
        for stretch in &history.blocks {
            let mut arriving = view
                .graph
                .predecessors(stretch.block)
                .iter()
                .map(|from| exits.get(from));
            let first = arriving.next().flatten();
            let mut current = first
                .filter(|_| arriving.all(|other| other == first))
                .cloned();
            for (event, definition) in stretch.events().filter(|(event, _)| event.is_observation())
            {
                let place = self.place(instance, history, keeping, definition, event);
                // LLVM follows an argument from the entry by itself, and loses it if told again.
                let is_entry_value = crosses_blocks
                    && stretch.block != view.graph.entry()
                    && history.value(definition).is_some_and(|value| {
                        value.is_argument() && place == Expression::direct(value)
                    })
                    && history.stretch(view.graph.entry()).is_some_and(|entry| {
                        entry
                            .events()
                            .any(|(event, first)| event.is_observation() && first == definition)
                    });
                if current.as_ref() != Some(&place) && !is_entry_value {
                    self.records.push((instance, event.at, place.clone()));
                }
                current = Some(place);
            }
            let is_observed = stretch.events().any(|(event, _)| event.is_observation());
            exits.extend(
                current
                    .filter(|_| crosses_blocks || is_observed)
                    .map(|place| (stretch.block, place)),
            );
        }
    }

    pub fn finish(mut self) {
        let (view, graph) = (self.view, &self.view.graph);
        let mut extended = FxHashSet::default();
        self.extensions
            .sort_by_key(|&(stop, _)| std::cmp::Reverse(stop));
        for &(stop, value) in &self.extensions {
            if extended.insert((graph.block(stop), value))
                && let Some(next) = view.handle(stop).next_instruction()
            {
                next.insert_fake_use(value);
            }
        }

        self.records.sort_by_key(|&(_, at, _)| at);
        self.anchor_leaves();
        for (instance, at, expression) in &self.records {
            insert(view, self.timeline, *instance, *at, expression);
        }
        self.share_homes();
    }

    /// Keeps the frame small: variables whose scopes are disjoint use the same slots.
    fn share_homes(&self) {
        let numbers = self.timeline.number_by_nesting(self.homes.keys().copied());
        let mut slots = FxHashMap::default();
        for (&home, number) in self.homes.values().zip(numbers) {
            let slot = *slots.entry(number).or_insert(home);
            if slot != home {
                home.replace_all_uses(slot);
                home.erase_instruction();
            }
        }
    }

    /// The code generator must have a register for each leaf when it meets the record. Otherwise it
    /// goes on showing the variable's old value until the end of the block. A use in the leaf's own
    /// block, and one in any other, see to that.
    fn anchor_leaves(&self) {
        let (view, graph) = (self.view, &self.view.graph);
        let mut anchors: FxHashMap<(Value, Option<Block>), Value> = FxHashMap::default();
        for &(instance, at, ref expression) in &self.records {
            let block = graph.block(at);
            let is_inlined = self.timeline.instances[instance]
                .location
                .inlined_at()
                .is_some();
            for leaf in expression
                .leaves
                .iter()
                .filter_map(|&leaf| view.index(leaf))
            {
                match graph.kind(leaf) {
                    Kind::Phi | Kind::StaticAlloca => {}
                    Kind::Argument if block == graph.entry() => {}
                    // The record of a parameter finds an argument only in a block that uses it.
                    kind if graph.block(leaf) == block
                        || (kind == Kind::Argument && !is_inlined) =>
                    {
                        anchors.entry((leaf, Some(block))).or_insert(at);
                    }
                    _ => {
                        let anchor = anchors.entry((leaf, None)).or_insert(at);
                        if view.graph.loops().depth(block)
                            <= view.graph.loops().depth(graph.block(*anchor))
                        {
                            *anchor = at;
                        }
                    }
                }
            }
        }
        let mut anchors: Vec<_> = anchors
            .into_iter()
            .map(|((leaf, _), at)| (at, leaf))
            .collect();
        anchors.sort_unstable();
        for (at, leaf) in anchors {
            view.handle(at).insert_fake_use(view.handle(leaf));
        }
    }

    fn place(
        &mut self,
        instance: Instance,
        history: &History,
        keeping: &Keeping,
        definition: Definition,
        event: Event,
    ) -> Expression {
        let graph = &self.view.graph;
        let has_passed = |&site: &Value| match graph.block(site) == graph.block(event.at) {
            true => site <= event.at,
            false => graph
                .dominance()
                .dominates(graph.block(site), graph.block(event.at)),
        };
        match (&keeping.0[definition], history.value(definition)) {
            (Keep::Home, _) => Expression::in_memory(self.home(instance)),
            (Keep::Stored(sites), _) if sites.iter().any(has_passed) => {
                Expression::in_memory(self.home(instance))
            }
            (_, Some(value)) => expression(self.view, self.timeline, value, event)
                .unwrap_or(Expression::direct(value)),
            (_, None) => Expression::default(),
        }
    }

    fn home(&mut self, instance: Instance) -> ir::Value {
        *self.homes.entry(instance).or_insert_with(|| {
            let builder = self
                .builder
                .before(self.view.start(self.view.graph.entry()));
            builder.stack_slot(builder.types.pointer())
        })
    }
}

/// Says in each block where the variable's value is, or how live values give it, since the code
/// generator loses track at merges and after last uses. It follows arguments best by itself.
pub fn supplement(view: &View, timeline: &Timeline, instance: Instance, history: &History) {
    for stretch in &history.blocks {
        let mut current = None;
        for (event, definition) in stretch.events() {
            let Some(value) = history.value(definition) else {
                continue;
            };
            if let EventKind::Assign(..) = event.kind {
                current = Some(Expression::direct(value));
            } else if !value.is_argument()
                && let Some(expression) = expression(view, timeline, value, event)
                && current.as_ref() != Some(&expression)
            {
                insert(
                    view,
                    timeline,
                    instance,
                    event.at,
                    current.insert(expression),
                );
            }
        }
    }
}

fn insert(
    view: &View,
    timeline: &Timeline,
    instance: Instance,
    at: Value,
    expression: &Expression,
) {
    let data = &timeline.instances[instance];
    Record::insert(
        view.handle(at),
        data.variable,
        data.location,
        &expression.leaves,
        &expression.operations,
    );
}
