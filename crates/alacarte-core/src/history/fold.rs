//! Folds the actions of successive passes into one correspondence between base and opt.
//!
//! Plans are built once, from the folded result. Composing them pass by pass would lose every
//! point that any one step loses.

use cranelift_entity::{EntityRef, SecondaryMap};
use smallvec::{SmallVec, smallvec};

use super::action::{Action, ActionCounts, Node};
use super::correspondence::{Correspondence, Equality, Origin, Refinement, Twin};
use crate::ssa::{Function, Value};

pub struct History {
    nodes: SecondaryMap<Node, NodeData>,
    base_values: usize,
    redundant: Vec<Value>,
    counts: ActionCounts,
}

#[derive(Clone, Default)]
struct NodeData {
    /// The base values that this node stands for.
    sources: SmallVec<[Source; 1]>,
    moved: bool,
}

#[derive(Clone, Copy)]
struct Source {
    base: Value,
    origin: Origin,
    refines: Refinement,
    /// The node now lies below the base value, where more may be known. What a later pass learns
    /// there need not hold wherever the base value is available.
    sunk: bool,
}

impl History {
    pub fn new(base: &Function) -> Self {
        let mut nodes = SecondaryMap::<Node, NodeData>::with_capacity(base.values().len());
        for value in base.values().filter(|&value| !base.is_constant(value)) {
            let source = Source {
                base: value,
                origin: Origin::Twin,
                refines: Refinement::None,
                sunk: false,
            };
            nodes[Node::new(value.index())].sources = smallvec![source];
        }
        let base_values = base
            .values()
            .filter(|&value| !base.is_constant(value))
            .count();
        Self {
            nodes,
            base_values,
            redundant: Vec::new(),
            counts: ActionCounts::default(),
        }
    }

    pub fn counts(&self) -> ActionCounts {
        self.counts
    }

    pub fn apply(&mut self, action: Action) {
        match action {
            Action::Add { node, copy_of } => {
                self.counts.add += 1;
                if let Some(original) = copy_of {
                    let sources = self.nodes[original].sources.iter();
                    self.nodes[node].sources = sources
                        .map(|&source| Source {
                            origin: Origin::Copy,
                            sunk: true,
                            ..source
                        })
                        .collect();
                }
            }
            Action::Delete { node, redundant } => {
                self.counts.delete += 1;
                if redundant && node.index() < self.base_values {
                    self.redundant.push(Value::new(node.index()));
                }
            }
            Action::Hoist { node } => {
                self.counts.hoist += 1;
                self.nodes[node].moved = true;
                self.nodes[node].sources.retain(|source| !source.sunk);
            }
            Action::Sink { node } => {
                self.counts.sink += 1;
                self.nodes[node].moved = true;
                self.nodes[node]
                    .sources
                    .iter_mut()
                    .for_each(|source| source.sunk = true);
            }
            Action::Replace { .. } => self.counts.replace += 1,
            Action::ReplaceAll {
                old,
                new,
                refines,
                lasting,
            } => {
                self.counts.replace_all += 1;
                let sources = self.nodes[old].sources.clone();
                let inherited = sources.into_iter().filter(|source| lasting && !source.sunk);
                self.nodes[new]
                    .sources
                    .extend(inherited.map(|source| Source {
                        origin: source.origin.max(Origin::Replacement),
                        refines: source.refines.max(refines),
                        ..source
                    }));
            }
        }
    }

    /// Notes that `new` was made to take the very place of `old`, so that it has all of its scope.
    pub fn succeed(&mut self, old: Node, new: Node) {
        let mut sources = self.nodes[old].sources.clone();
        sources.retain(|source| source.sunk);
        for source in &mut sources {
            source.origin = source.origin.max(Origin::Replacement);
        }
        self.nodes[new].sources.extend(sources);
    }

    /// Notes that `node` was rewritten in place and is now another value.
    pub fn renew(&mut self, node: Node) {
        self.nodes[node].sources.clear();
    }

    /// Notes that `node` lost a flag that could have made it poison.
    pub fn refine(&mut self, node: Node) {
        self.nodes[node]
            .sources
            .iter_mut()
            .for_each(|source| source.refines = source.refines.max(Refinement::Wrapping));
    }

    /// The part of the correspondence that concerns values. `survivors` pairs each node that still
    /// exists with its value in opt.
    pub fn finish(self, survivors: impl Iterator<Item = (Node, Value)>) -> Correspondence {
        let mut correspondence = Correspondence {
            redundant: self.redundant,
            twins: Vec::with_capacity(self.base_values),
            equalities: Vec::with_capacity(self.base_values),
            ..Default::default()
        };
        for (node, opt) in survivors {
            let data = &self.nodes[node];
            if node.index() < self.base_values {
                let base = Value::new(node.index());
                correspondence.twins.push(Twin {
                    base,
                    opt,
                    moved: data.moved,
                });
            }
            correspondence
                .equalities
                .extend(data.sources.iter().map(|source| Equality {
                    base: source.base,
                    opt,
                    origin: source.origin,
                    refines: source.refines,
                }));
        }
        correspondence
    }
}
