//! Decides how each definition of a variable stays known wherever the program can be observed.
//!
//! Nothing is kept while the value, or all that it is computed from, is at hand. A value that is
//! missed only at a few stops nearby stays in its register a little longer. Any other is stored to
//! the variable's stack home, outside as many loops as its lifetime allows.

use alacarte_core::{Block, Value};
use alacarte_ir::{self as ir, Opcode};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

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

/// Beyond this many stops, the register is worth more than the store.
const LONGEST_EXTENSION: usize = 8;

/// The places at which a definition is wanted and not at hand.
#[derive(Clone, Default)]
struct Wants {
    points: Vec<Value>,
    /// One of them is a call or the way into a merge.
    needs_home: bool,
}

impl Keeping {
    pub fn new(view: &View, timeline: &Timeline, history: &History) -> Self {
        let mut wants: SecondaryMap<Definition, Wants> = SecondaryMap::new();
        for (event, definition) in history.blocks.iter().flat_map(|stretch| stretch.events()) {
            let is_known = |value| expression(view, timeline, value, event).is_some();
            if !matches!(event.kind, EventKind::Assign(..))
                && !history.value(definition).is_some_and(is_known)
            {
                wants[definition].points.push(event.at);
                wants[definition].needs_home |= matches!(event.kind, EventKind::Call(_));
            }
        }

        let mut keeping = Self::default();
        let mut work: Vec<_> = history
            .definitions
            .keys()
            .filter(|&key| !wants[key].points.is_empty())
            .collect();
        while let Some(merge) = work.pop() {
            if history.definitions[merge].given.is_none()
                && matches!(keeping.0[merge], Keep::Nothing)
            {
                keeping.0[merge] = Keep::Home;
                for (from, operand) in history.operands(view, merge) {
                    let Some(operand) = operand else { continue };
                    wants[operand].points.push(view.graph.terminator(from));
                    wants[operand].needs_home = true;
                    work.push(operand);
                }
            }
        }

        for (definition, data) in &history.definitions {
            let (Some(Given::Value(value)), wants) = (data.given, &wants[definition]) else {
                continue;
            };
            let block = view.graph.block(data.at);
            let is_nearby = |&point: &Value| {
                let other = view.graph.block(point);
                view.graph.loops().index_of(other) == view.graph.loops().index_of(block)
                    || view.graph.loops().depth(other) < view.graph.loops().depth(block)
            };
            keeping.0[definition] = if wants.points.is_empty() {
                Keep::Nothing
            } else if !wants.needs_home
                && !may_move(view, value, data.at, 0)
                && wants.points.len() <= LONGEST_EXTENSION
                && wants.points.iter().all(is_nearby)
            {
                Keep::Register(wants.points.clone())
            } else {
                Keep::Stored(store_sites(view, timeline, value, data.at, &wants.points))
            };
        }
        keeping
    }
}

pub fn expression(
    view: &View,
    timeline: &Timeline,
    value: ir::Value,
    event: Event,
) -> Option<Expression> {
    let is_counter = |leaf: ir::Value| {
        leaf.is(Opcode::LLVMPHI)
            && view.is_needed(leaf)
            && leaf.operands().any(|next| counter_of(next) == Some(leaf))
            && is_in_loop_of(view, event.at, leaf)
    };
    Expression::of(value, |leaf| {
        is_counter(leaf)
            || (timeline.is_at_hand(view, leaf, event) && !may_move(view, leaf, event.at, 0))
    })
}

/// Strength reduction moves a counter's increment to the end of the loop, and with it each record
/// that it can trace to the increment. So inside the loop the counter is at hand, and its next
/// value is not.
fn may_move(view: &View, value: ir::Value, at: Value, depth: u32) -> bool {
    use Opcode::*;
    if view.graph.loops().depth(view.graph.block(at)) == 0 {
        return false;
    }
    if let Some(counter) = counter_of(value) {
        return is_in_loop_of(view, at, counter);
    }
    let is_affine = matches!(
        value.opcode(),
        Some(
            LLVMTrunc
                | LLVMZExt
                | LLVMSExt
                | LLVMPtrToInt
                | LLVMAdd
                | LLVMSub
                | LLVMMul
                | LLVMShl
                | LLVMOr
                | LLVMGetElementPtr
        )
    );
    is_affine
        && depth < 4
        && value
            .operands()
            .any(|operand| may_move(view, operand, at, depth + 1))
}

fn is_in_loop_of(view: &View, at: Value, counter: ir::Value) -> bool {
    view.index(counter).is_some_and(|counter| {
        view.graph
            .loops()
            .contains(view.graph.block(counter), view.graph.block(at))
    })
}

/// The φ that `next` advances by a constant.
fn counter_of(next: ir::Value) -> Option<ir::Value> {
    let is_step = matches!(
        next.opcode(),
        Some(Opcode::LLVMAdd | Opcode::LLVMGetElementPtr)
    ) && next.operand_count() == 2;
    let counter = is_step
        .then(|| next.operand(0))
        .filter(|_| next.operand(1).is_constant())?;
    (counter.is(Opcode::LLVMPHI) && counter.operands().any(|incoming| incoming == next))
        .then_some(counter)
}

/// Chooses places in the dominator tree, from the definition down, that cover all `points`. The
/// store is put off only if it leaves a loop by that, and only while the value is at hand anyway.
fn store_sites(
    view: &View,
    timeline: &Timeline,
    value: ir::Value,
    at: Value,
    points: &[Value],
) -> Vec<Value> {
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
            && expression(view, timeline, value, end).is_some();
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
