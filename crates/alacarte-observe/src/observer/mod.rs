//! Learns what stock passes did, from outside.
//!
//! Value handles report deletions and `replaceAllUsesWith`. Comparing snapshots from before and
//! after one pass gives the other four actions.

mod control;
mod diff;
mod picture;
mod record;
mod values;

use alacarte_core::{Action, ActionCounts, Correspondence, History, Node};
use alacarte_ir::{self as ir, Class, Snapshot, Watcher};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use crate::passes::Pass;
use crate::view::View;
use picture::Picture;
use record::Record;

pub(crate) struct Observer<'a> {
    base: &'a View,
    function: ir::Value,
    watcher: Watcher<Node>,
    current: Picture,
    spare: Picture,
    record: Record,
    /// The node of each block of base.
    blocks: Vec<Node>,
}

pub(crate) struct Observation {
    pub opt: View,
    pub correspondence: Correspondence,
    pub counts: ActionCounts,
    pub log: Vec<(&'static str, Action)>,
    pub survivors: Vec<(Node, ir::Value)>,
}

impl<'a> Observer<'a> {
    /// `function` must be a fresh clone of `base`.
    pub fn new(base: &'a View, function: ir::Value) -> Self {
        let size = base.ssa.values().len() + base.ssa.blocks().len();
        let [mut current, spare] = [(); 2].map(|()| Picture {
            snapshot: Snapshot::with_room(size, 2 * size),
            ..Picture::default()
        });
        current.snapshot.retake(function);
        let watcher = Watcher::with_capacity(current.snapshot.rows.len() * 9 / 8 + 8);
        // The first nodes are to be numbered like the values of base.
        let rows = || current.snapshot.rows.iter();
        function
            .arguments()
            .for_each(|argument| _ = watcher.node(argument));
        let mut next = function.arguments().count();
        rows()
            .filter(|row| row.class() != Class::Block)
            .for_each(|row| _ = watcher.node(row.value));
        let mut blocks = Vec::new();
        let nodes = rows().map(|row| {
            if row.class() == Class::Block {
                blocks.push(watcher.node(row.value));
                blocks[blocks.len() - 1]
            } else {
                next += 1;
                Node::new(next - 1)
            }
        });
        current.nodes = nodes.collect();
        current.index();
        let record = Record {
            history: History::new(&base.ssa),
            log: Vec::new(),
            rewired: FxHashSet::default(),
            bypassed: FxHashSet::default(),
        };
        Self {
            base,
            function,
            watcher,
            current,
            spare,
            record,
            blocks,
        }
    }

    /// Records what `pass` has just done. `changed` is the pass's own word on it.
    pub fn note(&mut self, pass: Pass, changed: bool) {
        let events = self.watcher.take_events();
        if !changed && events.is_empty() {
            return;
        }
        self.spare.snapshot.retake(self.function);
        let diff = diff::Diff::new(pass, &self.watcher, events, &self.current, &mut self.spare);
        values::record(&diff, &mut self.record);
        control::record(&diff, &mut self.record);
        std::mem::swap(&mut self.current, &mut self.spare);
    }

    pub fn finish(self) -> Observation {
        let Record {
            history,
            log,
            rewired,
            bypassed,
        } = self.record;
        let survivors = self.watcher.survivors();
        let is_constant = |&(node, value): &(Node, ir::Value)| {
            (self.current.rows[node].is_none() && value.is_constant()).then_some(value)
        };
        let constants: Vec<ir::Value> = survivors.iter().filter_map(is_constant).collect();
        let opt = self
            .base
            .read_version(self.function, &self.current.snapshot, &constants);
        let counts = history.counts();
        let in_opt = survivors
            .iter()
            .filter_map(|&(node, value)| Some((node, opt.find(value)?)));
        let mut correspondence = history.finish(in_opt);
        for (block, node) in self.base.ssa.blocks().zip(self.blocks) {
            let twin = self
                .watcher
                .value(node)
                .and_then(|value| opt.find_block(value.as_block()?));
            if bypassed.contains(&node) {
                correspondence.bypassed.push(block);
            } else if let Some(twin) = twin.filter(|&twin| opt.ssa.dominance().is_reachable(twin)) {
                correspondence.blocks.push((block, twin));
                correspondence
                    .rewired
                    .extend(rewired.contains(&node).then_some(block));
            }
        }
        Observation {
            opt,
            correspondence,
            counts,
            log,
            survivors,
        }
    }
}
