//! Reaching definitions by way of the dominator tree.
//!
//! `reconstruct` asks which definition reaches a point far too often for a search each time. As in
//! SSA form, a variable gets a merge wherever two of its values meet; the definition that reaches a
//! point is then the nearest one above it in the tree.

use petgraph::algo::dominators::simple_fast;
use petgraph::graph::{DiGraph, NodeIndex};

use super::PointSet;
use crate::language::Point;

/// Where a variable got the value that it has at some point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Definition {
    /// No assignment reaches the point: the variable is an input, or undefined.
    Entry,
    /// Different values meet just before this point.
    Merge(Point),
    /// Every path passes this assignment, and no later one.
    Assignment(Point),
}

/// The tree is rooted at 0, a node before point 1, because point 1 may be the target of a jump.
pub(crate) struct Dominators {
    /// The preorder numbers of each node's subtree; empty where the node is unreachable.
    subtrees: Vec<std::ops::Range<usize>>,
    frontiers: Vec<Vec<Point>>,
}

impl Dominators {
    /// For a graph of the points from 1 to `size`.
    pub fn new<'a>(size: usize, successors: impl Fn(Point) -> &'a [Point]) -> Self {
        let nodes = size + 1;
        let edges: Vec<(Point, Point)> = (1..nodes)
            .flat_map(|from| successors(from).iter().map(move |&to| (from, to)))
            .chain([(0, 1)])
            .collect();
        let tree = simple_fast(&DiGraph::<(), (), usize>::from_edges(&edges), 0.into());
        let parent = |node| Some(tree.immediate_dominator(NodeIndex::new(node))?.index());
        let parents: Vec<Option<Point>> = (0..nodes).map(parent).collect();

        let mut frontiers = vec![Vec::new(); nodes];
        for &(from, to) in edges.iter().filter(|edge| parents[edge.0].is_some()) {
            std::iter::successors(Some(from), |&node| parents[node])
                .take_while(|&node| Some(node) != parents[to])
                .for_each(|node| frontiers[node].push(to));
        }
        Self {
            subtrees: number_subtrees(&parents),
            frontiers,
        }
    }

    /// False if either point is unreachable.
    fn dominates(&self, above: Point, below: Point) -> bool {
        self.is_reachable(below) && self.subtrees[above].contains(&self.subtrees[below].start)
    }

    fn is_reachable(&self, point: Point) -> bool {
        !self.subtrees[point].is_empty()
    }

    /// The definitions of a variable with these assignments, in the order that `reaching` needs.
    pub fn definitions(&self, assignments: &[Point]) -> Vec<Definition> {
        let mut pending = assignments.to_vec();
        pending.retain(|&point| self.is_reachable(point));
        let mut definitions: Vec<_> = pending.iter().map(|&p| Definition::Assignment(p)).collect();
        let mut merges = PointSet::of(self.subtrees.len(), []);
        while let Some(point) = pending.pop() {
            for &join in &self.frontiers[point] {
                if merges.insert(join) {
                    definitions.push(Definition::Merge(join));
                    pending.push(join);
                }
            }
        }
        definitions.sort_unstable_by_key(|&definition| self.rank(definition));
        definitions
    }

    pub fn reaching(&self, definitions: &[Definition], point: Point) -> Definition {
        let here = self.rank(Definition::Merge(point));
        let earlier = &definitions[..definitions.partition_point(|&d| self.rank(d) <= here)];
        let nearest = earlier.iter().rfind(|d| self.dominates(d.point(), point));
        nearest.copied().unwrap_or(Definition::Entry)
    }

    /// Preorder, with a point's merge before its assignment.
    fn rank(&self, definition: Definition) -> (usize, Definition) {
        (self.subtrees[definition.point()].start, definition)
    }
}

impl Definition {
    fn point(self) -> Point {
        match self {
            Self::Entry => 0,
            Self::Merge(point) | Self::Assignment(point) => point,
        }
    }
}

fn number_subtrees(parents: &[Option<Point>]) -> Vec<std::ops::Range<usize>> {
    let mut children = vec![Vec::new(); parents.len()];
    for (node, parent) in parents.iter().enumerate() {
        if let Some(parent) = *parent {
            children[parent].push(node);
        }
    }
    let mut subtrees = vec![0..0; parents.len()];
    let mut path = vec![0];
    let mut numbered = 1;
    while let Some(&node) = path.last() {
        if let Some(child) = children[node].pop() {
            subtrees[child].start = numbered;
            numbered += 1;
            path.push(child);
        } else {
            subtrees[node].end = numbered;
            path.pop();
        }
    }
    subtrees
}
