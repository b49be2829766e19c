//! What changed in one pass, as bare facts.

use alacarte_core::Node;
use alacarte_ir::{self as ir, Class, Event, Row, Watcher};
use rustc_hash::{FxHashMap, FxHashSet};

use super::picture::Picture;
use crate::passes::Pass;

pub(super) struct Diff<'a> {
    pub pass: Pass,
    pub watcher: &'a Watcher<Node>,
    pub events: Vec<Event<Node>>,
    pub before: &'a Picture,
    pub after: &'a Picture,
    /// Instructions, by their row after the pass.
    pub added: Vec<u32>,
    pub moved: Vec<Node>,
    /// Instructions whose operands, predicate or flags may differ, by their rows before and after.
    pub edited: Vec<(u32, u32)>,
    /// The added φs that merge one value.
    pub copies: FxHashMap<Node, Node>,
    replacements: FxHashMap<Node, Node>,
    /// What each deleted pointer was before the pass.
    freed: FxHashMap<ir::Value, Node>,
}

impl<'a> Diff<'a> {
    pub fn new(
        pass: Pass,
        watcher: &'a Watcher<Node>,
        events: Vec<Event<Node>>,
        before: &'a Picture,
        after: &'a mut Picture,
    ) -> Self {
        let mut freed = FxHashMap::default();
        let mut replacements = FxHashMap::default();
        for &event in &events {
            match event {
                Event::Deleted { node, was } => _ = freed.entry(was).or_insert(node),
                Event::Replaced { old, new, .. } => _ = replacements.entry(old).or_insert(new),
            }
        }
        identify(watcher, before, after);
        let mut diff = Self {
            pass,
            watcher,
            events,
            before,
            after,
            added: Vec::new(),
            moved: Vec::new(),
            edited: Vec::new(),
            copies: FxHashMap::default(),
            replacements,
            freed,
        };
        diff.compare();
        diff.find_copies();
        diff
    }

    fn compare(&mut self) {
        let (before, after) = (self.before, self.after);
        let is_new = |&(_, &node): &(&Row, &Node)| before.rows[node].is_none();
        let new_values = after.snapshot.rows.iter().zip(&after.nodes).filter(is_new);
        let reused: FxHashSet<ir::Value> = new_values
            .map(|(row, _)| row.value)
            .filter(|value| self.freed.contains_key(value))
            .collect();
        for ((row, &node), index) in after.snapshot.rows.iter().zip(&after.nodes).zip(0..) {
            if row.class() == Class::Block {
                continue;
            }
            let Some(old_index) = before.rows[node] else {
                self.added.push(index);
                continue;
            };
            if before.block_of(old_index) != after.block_of(index) {
                self.moved.push(node);
            }
            let old = &before.snapshot.rows[old_index as usize];
            let operands = after.snapshot.operands(row);
            if (old.flags, old.predicate) != (row.flags, row.predicate)
                || before.snapshot.operands(old) != operands
                || !reused.is_empty() && operands.iter().any(|operand| reused.contains(operand))
            {
                self.edited.push((old_index, index));
            }
        }
    }

    /// Follows each added φ through other added φs, to see whether only one value flows in.
    fn find_copies(&mut self) {
        let after = self.after;
        let is_added_phi = |node: Node| {
            self.before.rows[node].is_none()
                && after.row(node).is_some_and(|row| row.class() == Class::Phi)
        };
        for phi in self
            .added
            .iter()
            .map(|&index| after.nodes[index as usize])
            .filter(|&n| is_added_phi(n))
        {
            let mut seen = FxHashSet::from_iter([phi]);
            let mut work = vec![phi];
            let mut sources = FxHashSet::default();
            while sources.len() < 2
                && let Some(row) = work.pop().and_then(|node| after.row(node))
            {
                for &value in after.snapshot.incoming(row).0 {
                    let node = self.watcher.node(value);
                    let node = self.copies.get(&node).copied().unwrap_or(node);
                    if !is_added_phi(node) {
                        sources.insert(node);
                    } else if seen.insert(node) {
                        work.push(node);
                    }
                }
            }
            if sources.len() == 1 {
                self.copies
                    .extend(sources.into_iter().map(|source| (phi, source)));
            }
        }
    }

    /// The node of a pointer in the snapshot from before the pass.
    pub fn old_node(&self, value: ir::Value) -> Node {
        self.freed
            .get(&value)
            .copied()
            .unwrap_or_else(|| self.watcher.node(value))
    }

    /// What became of `node` through replacements.
    pub fn successor(&self, mut node: Node) -> Node {
        for _ in 0..self.replacements.len() {
            let Some(&next) = self.replacements.get(&node) else {
                break;
            };
            node = next;
        }
        node
    }

    /// A name that all the nodes which this pass declared equal have in common.
    pub fn canonical(&self, node: Node) -> Node {
        let node = self.successor(node);
        self.copies.get(&node).copied().unwrap_or(node)
    }

    pub fn is_constant(&self, node: Node) -> bool {
        self.watcher.value(node).is_some_and(ir::Value::is_constant)
    }

    pub fn deleted(&self) -> impl Iterator<Item = Node> {
        self.events.iter().filter_map(|event| match *event {
            Event::Deleted { node, .. } if self.before.rows[node].is_some() => Some(node),
            _ => None,
        })
    }
}

/// Gives each row of `after` its node. Most rows follow the same row as before, which saves a lookup.
fn identify(watcher: &Watcher<Node>, before: &Picture, after: &mut Picture) {
    after.nodes.clear();
    let mut next = 0;
    for row in &after.snapshot.rows {
        let expected = before
            .nodes
            .get(next)
            .filter(|&&node| watcher.value(node) == Some(row.value));
        let node = expected.copied().unwrap_or_else(|| watcher.node(row.value));
        next = before.rows[node].map_or(next, |index| index as usize + 1);
        after.nodes.push(node);
    }
    after.index();
}
