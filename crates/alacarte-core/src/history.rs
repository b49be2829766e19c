//! Folds the actions of successive passes into one correspondence between base and opt.
//!
//! Plans are built once, from the folded result. Composing them pass by pass would lose every
//! point that any one step loses.

use cranelift_entity::{EntityRef, SecondaryMap, entity_impl};
use smallvec::{SmallVec, smallvec};

use crate::function::{Block, Function, Value};

/// A value of the version being optimized. Nodes outlive the values, and the first of them are
/// numbered like the values of base.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(u32);
entity_impl!(Node, "n");

/// The six primitive actions of the paper, each with what the correspondence must know about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// `copy_of` is set for a φ that merges one value.
    Add {
        node: Node,
        copy_of: Option<Node>,
    },
    /// `redundant` says that running the instruction would have left memory as it was.
    Delete {
        node: Node,
        redundant: bool,
    },
    Hoist {
        node: Node,
    },
    Sink {
        node: Node,
    },
    /// One operand changed.
    Replace {
        node: Node,
        old: Node,
        new: Node,
    },
    /// `lasting` is false if `new` may have been rewritten into another value afterwards.
    ReplaceAll {
        old: Node,
        new: Node,
        refines: Refinement,
        lasting: bool,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ActionCounts {
    pub add: usize,
    pub delete: usize,
    pub hoist: usize,
    pub sink: usize,
    pub replace: usize,
    pub replace_all: usize,
}

/// How base and opt relate.
#[derive(Clone, Debug, Default)]
pub struct Correspondence {
    /// Pairs of a base and an opt block that any run enters equally often, in the same order.
    pub blocks: Vec<(Block, Block)>,
    /// Base blocks whose branch opt no longer mirrors, because it was dead or was merged.
    pub rewired: Vec<Block>,
    /// Base blocks that run, but only on a detour from a rewired block.
    /// A reachable base block that is neither here nor in `blocks` never runs.
    pub bypassed: Vec<Block>,
    pub twins: Vec<Twin>,
    pub equalities: Vec<Equality>,
    /// Deleted instructions of base whose writes changed nothing.
    pub redundant: Vec<Value>,
}

impl Correspondence {
    /// Whether plans that go up take base's arithmetic to wrap. If so, code that leaves through one
    /// must be compiled without `nsw`, `inbounds` and the other flags that make poison.
    pub fn assumes_wrapping(&self) -> bool {
        self.equalities
            .iter()
            .any(|equality| equality.refines == Refinement::Wrapping)
    }
}

/// The same instruction in both versions. That does not make it the same value.
#[derive(Clone, Copy, Debug)]
pub struct Twin {
    pub base: Value,
    pub opt: Value,
    pub moved: bool,
}

/// Wherever the two versions are in step and both values are available, `opt` refines `base`.
/// Two base values that one opt value refines are equal wherever both are available, if defined.
#[derive(Clone, Copy, Debug)]
pub struct Equality {
    pub base: Value,
    pub opt: Value,
    pub origin: Origin,
    pub refines: Refinement,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Twin,
    Replacement,
    Copy,
}

/// How much better defined a value may be than the one it replaces, given exactly equal operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Refinement {
    None,
    /// They are the same if arithmetic wraps instead of making poison.
    Wrapping,
    Any,
}

pub struct History {
    nodes: SecondaryMap<Node, NodeData>,
    base_values: usize,
    redundant: Vec<Value>,
    counts: ActionCounts,
}

#[derive(Clone, Default)]
struct NodeData {
    /// The base values that this node stands for.
    members: SmallVec<[Member; 1]>,
    moved: bool,
}

#[derive(Clone, Copy)]
struct Member {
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
            let member = Member {
                base: value,
                origin: Origin::Twin,
                refines: Refinement::None,
                sunk: false,
            };
            nodes[Node::new(value.index())].members = smallvec![member];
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
                    let members = self.nodes[original].members.iter();
                    self.nodes[node].members = members
                        .map(|&member| Member {
                            origin: Origin::Copy,
                            sunk: true,
                            ..member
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
                self.nodes[node].members.retain(|member| !member.sunk);
            }
            Action::Sink { node } => {
                self.counts.sink += 1;
                self.nodes[node].moved = true;
                self.nodes[node]
                    .members
                    .iter_mut()
                    .for_each(|member| member.sunk = true);
            }
            Action::Replace { .. } => self.counts.replace += 1,
            Action::ReplaceAll {
                old,
                new,
                refines,
                lasting,
            } => {
                self.counts.replace_all += 1;
                let members = self.nodes[old].members.clone();
                let inherited = members.into_iter().filter(|member| lasting && !member.sunk);
                self.nodes[new]
                    .members
                    .extend(inherited.map(|member| Member {
                        origin: member.origin.max(Origin::Replacement),
                        refines: member.refines.max(refines),
                        ..member
                    }));
            }
        }
    }

    /// Notes that `new` was made to take the very place of `old`, so that it has all of its scope.
    pub fn succeed(&mut self, old: Node, new: Node) {
        let mut members = self.nodes[old].members.clone();
        members.retain(|member| member.sunk);
        for member in &mut members {
            member.origin = member.origin.max(Origin::Replacement);
        }
        self.nodes[new].members.extend(members);
    }

    /// Notes that `node` was rewritten in place and is now another value.
    pub fn renew(&mut self, node: Node) {
        self.nodes[node].members.clear();
    }

    /// Notes that `node` lost a flag that could have made it poison.
    pub fn refine(&mut self, node: Node) {
        self.nodes[node]
            .members
            .iter_mut()
            .for_each(|member| member.refines = member.refines.max(Refinement::Wrapping));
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
                .extend(data.members.iter().map(|member| Equality {
                    base: member.base,
                    opt,
                    origin: member.origin,
                    refines: member.refines,
                }));
        }
        correspondence
    }
}
