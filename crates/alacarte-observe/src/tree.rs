//! A multi-version function: a tree of versions, between any two of which execution can go.

use std::collections::BTreeMap;
use std::rc::Rc;

use alacarte_core::{Direction, Route, Strategy};

use crate::edge::{Edge, Optimizer};
use crate::passes::Passes;
use crate::view::View;

/// Version 0 is the root, and the others are numbered as they were made.
pub struct Tree {
    root: Rc<View>,
    /// By the version that is its opt, each with the version that is its base.
    edges: BTreeMap<usize, (usize, Edge)>,
    newest: usize,
}

impl Tree {
    pub fn new(root: View) -> Self {
        Self {
            root: Rc::new(root),
            edges: BTreeMap::new(),
            newest: 0,
        }
    }

    /// Adds the version that `passes` make of `parent`, and returns its number.
    pub fn derive(&mut self, optimizer: &Optimizer, parent: usize, passes: &Passes) -> usize {
        let edge = optimizer.optimize(self.view(parent).clone(), passes);
        self.newest += 1;
        self.edges.insert(self.newest, (parent, edge));
        self.newest
    }

    /// Frees a version from which no other was made. Its number is not used again.
    pub fn remove(&mut self, version: usize) {
        self.edges.remove(&version);
    }

    pub fn view(&self, version: usize) -> &Rc<View> {
        self.parent(version)
            .map_or(&self.root, |(_, edge)| &edge.opt)
    }

    /// In the order of their numbers.
    pub fn views(&self) -> Vec<&View> {
        let made = self.edges.values().map(|(_, edge)| &*edge.opt);
        [&*self.root].into_iter().chain(made).collect()
    }

    /// The version from which `version` was made, and the edge between them.
    pub fn parent(&self, version: usize) -> Option<(usize, &Edge)> {
        let (parent, edge) = self.edges.get(&version)?;
        Some((*parent, edge))
    }

    /// Down to the common ancestor, then up. `None` if the versions are the same.
    pub fn route(&self, mut from: usize, mut to: usize, strategy: Strategy) -> Option<Route<'_>> {
        let (mut down, mut up) = (Vec::new(), Vec::new());
        while from != to {
            // A version's number is higher than its parent's.
            let (version, planners, direction) = if from > to {
                (&mut from, &mut down, Direction::Down)
            } else {
                (&mut to, &mut up, Direction::Up)
            };
            let (parent, edge) = self.parent(*version)?;
            planners.push(edge.mapping.planner(direction, strategy));
            *version = parent;
        }
        Route::new(down.into_iter().chain(up.into_iter().rev()).collect())
    }
}

impl Drop for Tree {
    /// An edge still looks at its base when it is dropped, so children go first.
    fn drop(&mut self) {
        while self.edges.pop_last().is_some() {}
    }
}
