//! Writes the debug records of the variables, just before the observations at which they change.

use alacarte_core::{Block, Value};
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
}

/// What has been said of a variable: one expression for the whole, or one for each fragment.
type Said = (Definition, Vec<Expression>);

impl<'a> Writer<'a> {
    pub fn new(view: &'a View, timeline: &'a Timeline) -> Self {
        Self { view, timeline }
    }

    pub fn write(&self, instance: Instance, history: &History, places: &Places) {
        let (view, data) = (self.view, &self.timeline.instances[instance]);
        // LLVM forgets a variable in any block that has no code of its scope.
        let crosses_blocks =
            data.location.inlined_at().is_none() && data.variable.scope().enclosing().is_none();
        // LLVM shows a parameter in the prologue only if it finds the argument by itself.
        let first = history
            .stretch(view.graph.entry())
            .and_then(|entry| history.value(entry.events().next()?.1));
        if let Some(argument) = first.filter(|own| own.is_argument())
            && crosses_blocks
            && data.variable.is_parameter()
            && !data.is_located
        {
            Record::insert(
                view.start(view.graph.entry()),
                data.variable,
                data.location,
                &[argument],
                &[],
            );
        }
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
                        self.insert(instance, event.at, &Expression::default());
                    }
                    place
                        .iter()
                        .for_each(|part| self.insert(instance, event.at, part));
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

    fn insert(
        &self,
        instance: Instance,
        at: Value,
        Expression { leaves, operations }: &Expression,
    ) {
        let data = &self.timeline.instances[instance];
        Record::insert(
            self.view.handle(at),
            data.variable,
            data.location.carried(),
            leaves,
            operations,
        );
    }
}
