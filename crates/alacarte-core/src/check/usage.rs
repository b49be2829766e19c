//! What one version may still do: which values it will use, which of them it can show, and which
//! instructions it can reach.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ssa::{Block, Effects, Function, Kind, Value};

pub(super) struct Usage {
    /// By block: the last point in it at which each value is needed.
    needed_until: SecondaryMap<Block, FxHashMap<Value, Value>>,
    /// By point.
    live_counts: SecondaryMap<Value, u32>,
    observable: SecondaryMap<Value, bool>,
}

impl Usage {
    pub fn new(function: &Function) -> Self {
        let mut needed_until = SecondaryMap::<Block, FxHashMap<Value, Value>>::new();
        let mut needs = Vec::new();
        for user in function.reachable_instructions() {
            if function.kind(user) == Kind::Phi {
                let incoming = function.incoming(user);
                needs.extend(incoming.map(|(from, value)| (value, function.terminator(from))));
            } else {
                needs.extend(function.operands(user).iter().map(|&value| (value, user)));
            }
        }
        while let Some((value, point)) = needs.pop() {
            let block = function.block(point);
            if function.is_constant(value) || !function.dominance().is_reachable(block) {
                continue;
            }
            let is_new = !needed_until[block].contains_key(&value);
            let until = needed_until[block].entry(value).or_insert(point);
            *until = point.max(*until);
            if is_new && !is_local(function, value, block) {
                let predecessors = function.predecessors(block).iter();
                needs.extend(predecessors.map(|&from| (value, function.terminator(from))));
            }
        }
        let mut changes = vec![0_i32; function.values().len() + 1];
        for (block, needed) in needed_until.iter() {
            for (&value, until) in needed {
                let since = match is_local(function, value, block) {
                    true => value.as_u32() + 1,
                    false => function.start(block).as_u32(),
                };
                changes[since as usize] += 1;
                changes[until.as_u32() as usize + 1] -= 1;
            }
        }
        let mut live_counts = SecondaryMap::new();
        let mut count = 0;
        for (value, change) in function.values().zip(changes) {
            count += change;
            live_counts[value] = count as u32;
        }
        Self {
            needed_until,
            live_counts,
            observable: observable(function),
        }
    }

    pub fn is_live(&self, function: &Function, value: Value, point: Value) -> bool {
        let block = function.block(point);
        let until = self.needed_until[block].get(&value);
        until.is_some_and(|&until| point <= until)
            && (value < point || !is_local(function, value, block))
    }

    pub fn live_count(&self, point: Value) -> usize {
        self.live_counts[point] as usize
    }

    /// Whether `value` can reach a branch, memory, a call, a trap or the result.
    pub fn is_observable(&self, value: Value) -> bool {
        self.observable[value]
    }
}

fn is_local(function: &Function, value: Value, block: Block) -> bool {
    function.is_instruction(value) && function.block(value) == block
}

fn observable(function: &Function) -> SecondaryMap<Value, bool> {
    let mut edges = FxHashSet::default();
    let mut entered = FxHashSet::from_iter([function.entry()]);
    let mut blocks = vec![function.entry()];
    let mut values = Vec::new();
    while let Some(block) = blocks.pop() {
        for user in function.body(block) {
            if function.kind(user) != Kind::Pure || function.effects(user).may_trap {
                values.extend(function.operands(user));
            }
        }
        for &next in function.successors(block) {
            if function.taken(block).is_none_or(|taken| taken == next) {
                edges.insert((block, next));
                blocks.extend(entered.insert(next).then_some(next));
            }
        }
    }
    let mut observable = SecondaryMap::new();
    while let Some(value) = values.pop() {
        if std::mem::replace(&mut observable[value], true) {
            continue;
        }
        if function.kind(value) == Kind::Pure {
            values.extend(function.operands(value));
        } else if function.kind(value) == Kind::Phi {
            let is_taken = |&(from, _): &_| edges.contains(&(from, function.block(value)));
            values.extend(function.incoming(value).filter(is_taken).map(|(_, v)| v));
        }
    }
    observable
}

/// The points that can follow an instruction with certain effects, each with one such instruction.
pub(super) fn points_after(
    function: &Function,
    is_wanted: fn(Effects) -> bool,
) -> FxHashMap<Value, Value> {
    flood(function, is_wanted, |value| {
        let block = function.block(value);
        if value != function.terminator(block) {
            return vec![Value::from_u32(value.as_u32() + 1)];
        }
        let successors = function.successors(block).iter();
        successors.map(|&next| function.start(next)).collect()
    })
}

/// The points from which an instruction with certain effects can be reached, each with one such
/// instruction.
pub(super) fn points_before(
    function: &Function,
    is_wanted: fn(Effects) -> bool,
) -> FxHashMap<Value, Value> {
    let mut points = flood(function, is_wanted, |value| {
        let block = function.block(value);
        if value > function.start(block) {
            return vec![Value::from_u32(value.as_u32() - 1)];
        }
        let predecessors = function.predecessors(block).iter();
        predecessors.map(|&p| function.terminator(p)).collect()
    });
    points.extend(wanted(function, is_wanted));
    points
}

fn flood(
    function: &Function,
    is_wanted: fn(Effects) -> bool,
    neighbours: impl Fn(Value) -> Vec<Value>,
) -> FxHashMap<Value, Value> {
    let mut causes = FxHashMap::default();
    let mut work: Vec<_> = wanted(function, is_wanted).collect();
    while let Some((value, cause)) = work.pop() {
        for point in neighbours(value) {
            causes.entry(point).or_insert_with(|| {
                work.push((point, cause));
                cause
            });
        }
    }
    causes
}

fn wanted(
    function: &Function,
    is_wanted: fn(Effects) -> bool,
) -> impl Iterator<Item = (Value, Value)> {
    function
        .reachable_instructions()
        .filter(move |&value| is_wanted(function.effects(value)))
        .map(|value| (value, value))
}
