//! Writes the debug records of the variables.
//!
//! Records go only just before observations. The code generator attaches a record to the
//! instruction after it, and would carry it across a stop along with any that does not touch memory.

use alacarte_core::{Block, Kind, Value};
use alacarte_ir::Record;
use rustc_hash::FxHashMap;

use super::expression::Expression;
use super::places::Places;
use crate::analysis::history::{Definition, History};
use crate::analysis::timeline::{Instance, Timeline};
use crate::analysis::view::View;

pub struct Writer<'a> {
    view: &'a View,
    timeline: &'a Timeline,
    records: Vec<(Instance, Value, Expression)>,
}

/// What has been said of a variable: one expression for the whole, or one for each fragment.
type Said = (Definition, Vec<Expression>);

impl<'a> Writer<'a> {
    pub fn new(view: &'a View, timeline: &'a Timeline) -> Self {
        Self {
            view,
            timeline,
            records: Vec::new(),
        }
    }

    pub fn write(&mut self, instance: Instance, history: &History, places: &Places) {
        let (view, data) = (self.view, &self.timeline.instances[instance]);
        // LLVM forgets a variable in any block that has no code of its scope.
        let crosses_blocks =
            data.location.inlined_at().is_none() && data.variable.scope().enclosing().is_none();
        let mut exits: FxHashMap<Block, Said> = FxHashMap::default();
        for stretch in &history.blocks {
            let predecessors = view.graph.predecessors(stretch.block);
            let mut arriving = predecessors.iter().map(|from| exits.get(from));
            let first = arriving.next().flatten();
            let agrees =
                |other: Option<&Said>| other.map(|said| &said.1) == first.map(|said| &said.1);
            let mut current = first.filter(|_| arriving.all(agrees)).cloned();
            let mut is_observed = false;
            for (event, definition) in stretch.events().filter(|(event, _)| event.is_observation())
            {
                is_observed = true;
                let place = places.of(instance, definition, event);
                // LLVM knows best how long a value that the program is done with stays in its register.
                let lingers =
                    |(said, _): &Said| *said == definition && !places.may_be_stale(instance);
                if place.is_empty() && current.as_ref().is_some_and(lingers) {
                    continue;
                }
                if current.as_ref().is_none_or(|(_, said)| *said != place) {
                    let was_whole = current
                        .as_ref()
                        .is_some_and(|(_, said)| said.len() == place.len());
                    if place.is_empty() || place.len() > 1 && !was_whole {
                        self.records
                            .push((instance, event.at, Expression::default()));
                    }
                    self.records
                        .extend(place.iter().map(|part| (instance, event.at, part.clone())));
                }
                current = Some((definition, place));
            }
            exits.extend(
                current
                    .filter(|_| crosses_blocks || is_observed)
                    .map(|said| (stretch.block, said)),
            );
        }
    }

    pub fn finish(mut self) {
        self.records.sort_by_key(|&(_, at, _)| at);
        self.anchor_leaves();
        for (instance, at, Expression { leaves, operations }) in &self.records {
            let data = &self.timeline.instances[*instance];
            Record::insert(
                self.view.handle(*at),
                data.variable,
                data.location,
                leaves,
                operations,
            );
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
}
