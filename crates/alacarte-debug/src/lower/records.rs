//! Writes the debug records of a variable, and the instructions that keep its values.
//!
//! Records go only just before stops and calls. The code generator attaches a record to the
//! instruction after it, and would carry it across a stop along with any other instruction.

use alacarte_core::{Block, Value};
use alacarte_llvm::ir::{self, Builder, Record, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::Expression;
use super::keep::{Keep, Keeping, expression};
use crate::history::{Definition, History};
use crate::timeline::{Event, EventKind, Instance, Timeline};
use crate::view::View;

pub struct Writer<'a> {
    view: &'a View,
    timeline: &'a Timeline,
    builder: Builder,
    /// Inlined copies of a variable that are equally deep are never in scope together.
    homes: FxHashMap<(Variable, usize), ir::Value>,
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
            homes: FxHashMap::default(),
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
                .filter(|_| crosses_blocks && arriving.all(|other| other == first))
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
            exits.extend(current.map(|place| (stretch.block, place)));
        }
    }

    pub fn finish(mut self) {
        let (view, graph) = (self.view, &self.view.graph);
        let mut extended = FxHashSet::default();
        self.extensions
            .sort_by_key(|&(stop, _)| std::cmp::Reverse(stop));
        for (stop, value) in self.extensions {
            if extended.insert((graph.block(stop), value))
                && let Some(next) = view.handle(stop).next_instruction()
            {
                next.insert_fake_use(value);
            }
        }

        // A value must have been computed by the first stop that shows it, though nothing else
        // may use it until later.
        let mut pinned = FxHashSet::default();
        self.records.sort_by_key(|&(_, at, _)| at);
        for (_, at, expression) in &self.records {
            for &leaf in &expression.leaves {
                let is_new = view
                    .index(leaf)
                    .is_some_and(|index| graph.block(index) == graph.block(*at));
                if is_new
                    && leaf.is_instruction()
                    && !leaf.is_static_alloca()
                    && !leaf.is(ir::Opcode::LLVMPHI)
                    && pinned.insert(leaf)
                {
                    view.handle(*at).insert_fake_use(leaf);
                }
            }
        }
        for (instance, at, expression) in &self.records {
            insert(view, self.timeline, *instance, *at, expression);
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
        let data = &self.timeline.instances[instance];
        let depth =
            std::iter::successors(data.location.inlined_at(), |call| call.inlined_at()).count();
        *self.homes.entry((data.variable, depth)).or_insert_with(|| {
            let builder = self
                .builder
                .before(self.view.start(self.view.graph.entry()));
            builder.stack_slot(builder.types.pointer())
        })
    }
}

/// Adds a record wherever a definition's value has died and live values can stand in for it, or
/// where a φ is the variable's value and LLVM may not have said so.
pub fn supplement(view: &View, timeline: &Timeline, instance: Instance, history: &History) {
    for stretch in &history.blocks {
        let mut current = None;
        for (event, definition) in stretch.events() {
            let Some(value) = history.value(definition) else {
                continue;
            };
            if let EventKind::Assign(..) = event.kind {
                current = Some(Expression::direct(value));
            } else if let Some(expression) = expression(view, timeline, value, event)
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
