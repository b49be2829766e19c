//! Decides how each definition of a variable stays known wherever the program can be observed.
//!
//! Nothing is kept while the value, or all that it is computed from, is at hand. A value that is
//! missed only at a few stops nearby stays in its register a little longer. Any other is stored to
//! the variable's stack home, outside as many loops as its lifetime allows. In a zone whose budget
//! does not allow that, nothing is kept.

use alacarte_core::{Block, Value};
use alacarte_ir::{self as ir};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::budget::{Bill, Budget, Zone, zone};
use super::counters::{is_running, may_move};
use super::expression::Expression;
use crate::analysis::history::{Definition, History};
use crate::analysis::timeline::{Event, EventKind, Given, Timeline};
use crate::analysis::view::View;

#[derive(Default)]
pub struct Keeping(pub SecondaryMap<Definition, Keep>);

#[derive(Clone, Default)]
pub enum Keep {
    #[default]
    Nothing,
    /// The value stays alive until after these stops.
    Register(Vec<Value>),
    /// The value is stored before each of these instructions.
    Stored(Vec<Value>),
    /// A merge whose operands are all in the home.
    Home,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    /// The value, wherever it is.
    Value,
    /// The value in its home.
    Home,
}

/// Beyond this many stops, the register is worth more than the store.
const LONGEST_EXTENSION: usize = 8;
/// What a register costs, in instructions.
const EXTENSION_COST: f64 = 0.25;

/// The places at which a definition is wanted and not at hand.
#[derive(Clone, Default)]
struct Wants {
    points: Vec<Value>,
    /// One of them is a call or the way into a merge.
    needs_home: bool,
}

struct Keeper<'a> {
    view: &'a View,
    timeline: &'a Timeline,
    history: &'a History,
    need: Need,
    wants: SecondaryMap<Definition, Wants>,
}

impl Keeping {
    /// In each zone, all of `histories` are kept or none.
    pub fn of_all(
        view: &View,
        timeline: &Timeline,
        histories: &[History],
        need: Need,
        budget: &mut Budget,
    ) -> Vec<Self> {
        // Nothing is gained by keeping one where another is lost.
        let lost = histories
            .iter()
            .filter(|_| histories.len() > 1)
            .flat_map(|history| {
                let events = history.blocks.iter().flat_map(|stretch| stretch.events());
                events.filter(|&(event, own)| {
                    event.is_demanding() && history.definitions[own].given == Some(Given::Lost)
                })
            });
        let hopeless: FxHashSet<_> = lost.map(|(event, _)| event.at).collect();
        let keepers: Vec<_> = histories
            .iter()
            .map(|history| Keeper::new(view, timeline, history, need, &hopeless))
            .collect();
        let mut barred = FxHashSet::default();
        loop {
            let keepings: Vec<_> = keepers
                .iter()
                .map(|keeper| keeper.plan(budget, &barred))
                .collect();
            let mut bill = Bill::default();
            for (keeping, history) in keepings.iter().zip(histories) {
                for (definition, keep) in keeping.0.iter() {
                    charge(&mut bill, budget, view, history, definition, keep);
                }
            }
            let exceeded = budget.spend(&bill);
            if exceeded.is_empty() {
                return keepings;
            }
            barred.extend(exceeded);
        }
    }

    /// Whether `definition`, which must hold there, is in the home just before `point`.
    pub fn is_home(&self, view: &View, definition: Definition, point: Value) -> bool {
        let graph = &view.graph;
        let has_passed = |&site: &Value| match graph.block(site) == graph.block(point) {
            true => site <= point,
            false => (graph.dominance()).dominates(graph.block(site), graph.block(point)),
        };
        match &self.0[definition] {
            Keep::Home => true,
            Keep::Stored(sites) => sites.iter().any(has_passed),
            Keep::Nothing | Keep::Register(_) => false,
        }
    }
}

fn charge(
    bill: &mut Bill,
    budget: &Budget,
    view: &View,
    history: &History,
    definition: Definition,
    keep: &Keep,
) {
    let (sites, cost) = match keep {
        Keep::Register(_) => (
            std::slice::from_ref(&history.definitions[definition].at),
            EXTENSION_COST,
        ),
        Keep::Stored(sites) => (&sites[..], 1.0),
        Keep::Nothing | Keep::Home => return,
    };
    for (&site, value) in sites
        .iter()
        .zip(history.value(definition).into_iter().cycle())
    {
        bill.add(view.graph.block(site), cost);
        bill.compute(budget, value, view.graph.block(site));
    }
}

impl<'a> Keeper<'a> {
    fn new(
        view: &'a View,
        timeline: &'a Timeline,
        history: &'a History,
        need: Need,
        hopeless: &FxHashSet<Value>,
    ) -> Self {
        let mut wants: SecondaryMap<Definition, Wants> = SecondaryMap::new();
        for (event, definition) in history.blocks.iter().flat_map(|stretch| stretch.events()) {
            let is_known =
                |value| need == Need::Value && expression(view, timeline, value, event).is_some();
            if event.is_demanding()
                && !hopeless.contains(&event.at)
                && !history.value(definition).is_some_and(is_known)
            {
                wants[definition].points.push(event.at);
                wants[definition].needs_home |=
                    need == Need::Home || matches!(event.kind, EventKind::Call(_));
            }
        }
        Self {
            view,
            timeline,
            history,
            need,
            wants,
        }
    }

    /// A merge is tried in the home first. It is *broken* if one of its operands does not get there.
    fn plan(&self, budget: &Budget, barred: &FxHashSet<Zone>) -> Keeping {
        let (view, history) = (self.view, self.history);
        let mut broken = FxHashSet::default();
        loop {
            let (mut keeping, wants) = self.want_operands(&broken);
            for (definition, wants) in wants.iter().filter(|(_, wants)| !wants.points.is_empty()) {
                if let (Keep::Nothing, Some(value)) =
                    (&keeping.0[definition], history.value(definition))
                {
                    let keep =
                        self.choose(value, history.definitions[definition].at, wants, barred);
                    let mut bill = Bill::default();
                    if !barred.is_empty() {
                        charge(&mut bill, budget, view, history, definition, &keep);
                    }
                    if !bill
                        .blocks()
                        .any(|block| barred.contains(&zone(view, block)))
                    {
                        keeping.0[definition] = keep;
                    }
                }
            }
            let (count, mut changed) = (broken.len(), true);
            while std::mem::take(&mut changed) {
                for merge in history.definitions.keys() {
                    let is_home = |(from, operand): (Block, Option<Definition>)| {
                        operand.is_none_or(|own| {
                            keeping.is_home(view, own, view.graph.terminator(from))
                        })
                    };
                    if matches!(keeping.0[merge], Keep::Home)
                        && !history.operands(view, merge).into_iter().all(is_home)
                    {
                        keeping.0[merge] = Keep::Nothing;
                        changed = broken.insert(merge);
                    }
                }
            }
            if broken.len() == count {
                return keeping;
            }
        }
    }

    fn want_operands(
        &self,
        broken: &FxHashSet<Definition>,
    ) -> (Keeping, SecondaryMap<Definition, Wants>) {
        let (mut keeping, mut wants) = (Keeping::default(), self.wants.clone());
        let mut work: Vec<_> = wants
            .keys()
            .filter(|&key| !wants[key].points.is_empty())
            .collect();
        while let Some(merge) = work.pop() {
            let data = &self.history.definitions[merge];
            let is_homed = data.given.is_none()
                || self.need == Need::Home && data.is_merge && data.given != Some(Given::Lost);
            if is_homed && !broken.contains(&merge) && matches!(keeping.0[merge], Keep::Nothing) {
                keeping.0[merge] = Keep::Home;
                for (from, operand) in self.history.operands(self.view, merge) {
                    let Some(operand) = operand else { continue };
                    wants[operand].points.push(self.view.graph.terminator(from));
                    wants[operand].needs_home = true;
                    work.push(operand);
                }
            }
        }
        (keeping, wants)
    }

    fn choose(&self, value: ir::Value, at: Value, wants: &Wants, barred: &FxHashSet<Zone>) -> Keep {
        let (view, graph) = (self.view, &self.view.graph);
        let (block, loops) = (graph.block(at), graph.loops());
        let is_barred = |point: Value| barred.contains(&zone(view, graph.block(point)));
        if is_barred(at) {
            let is_outside = |&point: &Value| {
                let cycle = loops.around(block).next();
                cycle.is_some_and(|cycle| !loops.contains(cycle.header, graph.block(point)))
            };
            let points: Vec<_> = wants.points.iter().copied().filter(is_outside).collect();
            let mut sites = store_sites(view, at, &points, &|_| true);
            sites.retain(|&site| !is_barred(site));
            return Keep::Stored(sites);
        }
        let is_nearby = |&point: &Value| {
            let other = graph.block(point);
            loops.index_of(other) == loops.index_of(block)
                || loops.depth(other) < loops.depth(block)
        };
        if !wants.needs_home
            && !value.is_constant()
            && !may_move(view, value, at, 0)
            && wants.points.len() <= LONGEST_EXTENSION
            && wants.points.iter().all(is_nearby)
        {
            return Keep::Register(wants.points.clone());
        }
        let lasts = |end| expression(view, self.timeline, value, end).is_some();
        Keep::Stored(store_sites(view, at, &wants.points, &lasts))
    }
}

pub fn expression(
    view: &View,
    timeline: &Timeline,
    value: ir::Value,
    event: Event,
) -> Option<Expression> {
    // A record cannot hold the address of a global.
    let is_address =
        |leaf: ir::Value| leaf.is_constant() && leaf.ty().is_pointer() && leaf != leaf.ty().zero();
    Expression::of(value, |leaf| {
        is_running(view, leaf, event.at)
            || (!is_address(leaf)
                && timeline.is_at_hand(view, leaf, event)
                && !may_move(view, leaf, event.at, 0))
    })
}

/// Chooses places in the dominator tree, from the definition down, that cover all `points`. The
/// store is put off only if it leaves a loop by that, and only while the value `lasts`.
fn store_sites(
    view: &View,
    at: Value,
    points: &[Value],
    lasts: &dyn Fn(Event) -> bool,
) -> Vec<Value> {
    if points.is_empty() {
        return Vec::new();
    }
    let (graph, root) = (&view.graph, view.graph.block(at));
    let wanting: FxHashSet<Block> = points.iter().map(|&point| graph.block(point)).collect();
    if view.graph.loops().depth(root) == 0 || wanting.contains(&root) {
        return vec![at];
    }
    let mut tree = FxHashSet::from_iter([root]);
    for &block in &wanting {
        let ancestors = std::iter::successors(Some(block), |&block| {
            graph.dominance().immediate_dominator(block)
        });
        ancestors
            .take_while(|&block| tree.insert(block))
            .for_each(drop);
    }
    let mut tree: Vec<_> = tree.into_iter().collect();
    tree.sort_by_key(|&block| std::cmp::Reverse(graph.dominance().rank(block)));

    let mut below: FxHashMap<Block, Vec<Value>> = FxHashMap::default();
    for block in tree {
        let mut sites = below.remove(&block).unwrap_or_default();
        let end = Event {
            at: graph.terminator(block),
            kind: EventKind::Edge,
        };
        let can_wait = !wanting.contains(&block)
            && sites.iter().all(|&site| {
                view.graph.loops().depth(graph.block(site)) < view.graph.loops().depth(block)
            })
            && lasts(end);
        if !can_wait {
            sites = vec![if block == root {
                at
            } else {
                graph.start(block)
            }];
        }
        match graph.dominance().immediate_dominator(block) {
            Some(parent) if block != root => below.entry(parent).or_default().extend(sites),
            _ => return sites,
        }
    }
    vec![at]
}
