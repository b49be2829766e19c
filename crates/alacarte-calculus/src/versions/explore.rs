//! Every run of a multi-version program at once.
//!
//! The runs are exponentially many, but most meet again in the same state. So the search advances
//! one instruction at a time over the set of distinct states, and closes that set under
//! transitions before each advance. That covers any number of transitions in a row.

use indexmap::IndexMap;

use super::MultiVersion;
use crate::language::{Limits, Machine, Outcome, Store};

/// The result of [`MultiVersion::explore`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exploration {
    /// Each distinct outcome, with an [`Oracle::Script`](super::Oracle::Script) that leads to it.
    /// More than one shows that the program is not deterministic.
    pub outcomes: Vec<(Outcome, Vec<(u64, usize)>)>,
    /// The number of states visited.
    pub states: usize,
    /// The number of OSR transitions made.
    pub transitions: usize,
    /// The number of those whose compensation was not empty.
    pub compensated: usize,
    /// Whether every run was followed to its end within the bounds.
    pub complete: bool,
}

/// The last transition on the way to a state, as an index into [`Explorer::history`].
type Route = Option<usize>;

/// The states after some number of instructions, each with its version.
type Layer = IndexMap<(usize, Machine), Route>;

struct Explorer<'a> {
    graph: &'a MultiVersion,
    limits: Limits,
    /// A step, the version entered at it, and the route before.
    history: Vec<(u64, usize, Route)>,
    outcomes: IndexMap<Outcome, Route>,
    result: Exploration,
}

impl MultiVersion {
    /// Follows every choice of transitions for [`Limits::steps`] instructions, or until it has
    /// visited `most_states` states. A run that a bound cuts short has no outcome.
    pub fn explore(&self, inputs: &Store, limits: Limits, most_states: usize) -> Exploration {
        let mut explorer = Explorer {
            graph: self,
            limits,
            history: Vec::new(),
            outcomes: IndexMap::new(),
            result: Exploration {
                outcomes: Vec::new(),
                states: 0,
                transitions: 0,
                compensated: 0,
                complete: true,
            },
        };
        let start = Machine::start(&self.version(1).program, inputs);
        let mut layer = Layer::from([((1, start), None)]);
        let mut step = 0;
        while !layer.is_empty() && step < limits.steps && explorer.result.states < most_states {
            layer = explorer.advance(layer, step, most_states);
            step += 1;
        }
        let outcomes = explorer.outcomes.iter();
        Exploration {
            outcomes: (outcomes.map(|(o, &route)| (o.clone(), explorer.script(route)))).collect(),
            complete: explorer.result.complete && layer.is_empty(),
            ..explorer.result
        }
    }
}

impl Explorer<'_> {
    fn advance(&mut self, mut layer: Layer, step: u64, most_states: usize) -> Layer {
        let mut next = Layer::new();
        let mut index = 0;
        while let Some((key, &route)) = layer.get_index(index) {
            if self.result.states == most_states {
                self.result.complete = false;
                break;
            }
            self.result.states += 1;
            index += 1;
            let (number, mut machine) = key.clone();
            let version = self.graph.version(number);
            for (&to, mapping) in &version.edges {
                let Ok(compensation) = mapping.at(machine.point) else {
                    continue;
                };
                self.result.transitions += 1;
                self.result.compensated += usize::from(!compensation.is_empty());
                self.history.push((step, to, route));
                let mut landed = machine.clone();
                let result = compensation.apply(&mut landed, self.limits);
                let route = Some(self.history.len() - 1);
                self.record(result.map(|()| (to, landed)), route, &mut layer);
            }
            let result = machine.step(&version.program, self.limits);
            self.record(result.map(|()| (number, machine)), route, &mut next);
        }
        next
    }

    fn record(&mut self, result: Result<(usize, Machine), Outcome>, route: Route, to: &mut Layer) {
        match result {
            Ok(state) => _ = to.entry(state).or_insert(route),
            Err(Outcome::OutOfMemory { .. }) => self.result.complete = false,
            Err(outcome) => _ = self.outcomes.entry(outcome).or_insert(route),
        }
    }

    fn script(&self, route: Route) -> Vec<(u64, usize)> {
        let mut script: Vec<_> = std::iter::successors(route, |&index| self.history[index].2)
            .map(|index| (self.history[index].0, self.history[index].1))
            .collect();
        script.reverse();
        script
    }
}
