//! The graph of versions.

use std::collections::{BTreeMap, VecDeque};

use crate::language::Program;
use crate::osr::{Blocked, Mapping, do_passes};
use crate::rewrite::{PassError, Rule};

/// The paper's `Π`: versions of one program, and a mapping on each edge between two of them.
///
/// Versions are numbered from 1 as they are made, and a run starts in version 1. Every edge has a
/// twin in the opposite direction.
#[derive(Clone, Debug)]
pub struct MultiVersion {
    versions: Vec<Version>,
}

#[derive(Clone, Debug)]
pub(super) struct Version {
    pub program: Program,
    /// By the number of the version in which they land.
    pub edges: BTreeMap<usize, Mapping>,
}

/// A request that the graph of versions cannot meet.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum VersionError {
    /// No version has this number.
    #[error("there is no version {0}")]
    NoSuchVersion(usize),
    /// A new version could not be derived.
    #[error(transparent)]
    Pass(#[from] PassError),
    /// A script asks for a transition along an edge that the graph lacks.
    #[error("after {step} steps the run is in version {from}, which has no edge to version {to}")]
    NoEdge {
        /// The number of instructions executed before.
        step: u64,
        /// The running version.
        from: usize,
        /// The version asked for.
        to: usize,
    },
    /// A script asks for a transition at a point that the mapping lacks.
    #[error(
        "after {step} steps the run is at point {point} and cannot go to version {to}: {reason}"
    )]
    Blocked {
        /// The number of instructions executed before.
        step: u64,
        /// Where the run is.
        point: usize,
        /// The version asked for.
        to: usize,
        /// Why the mapping lacks the point.
        reason: Blocked,
    },
}

impl MultiVersion {
    /// A graph with `base` as its only version.
    pub fn new(base: Program) -> Self {
        Self {
            versions: vec![Version {
                program: base,
                edges: BTreeMap::new(),
            }],
        }
    }

    /// The version with this number.
    pub fn program(&self, version: usize) -> Result<&Program, VersionError> {
        let found = self.versions.get(version.wrapping_sub(1));
        Ok(&found.ok_or(VersionError::NoSuchVersion(version))?.program)
    }

    /// Adds the version that [`do_passes`] makes of `parent`, with edges between the two, and
    /// returns its number.
    pub fn derive(&mut self, parent: usize, rules: &[Rule]) -> Result<usize, VersionError> {
        let transformed = do_passes(self.program(parent)?, rules)?;
        self.versions.push(Version {
            program: transformed.program,
            edges: BTreeMap::from([(parent, transformed.down)]),
        });
        let child = self.versions.len();
        self.versions[parent - 1]
            .edges
            .insert(child, transformed.up);
        Ok(child)
    }

    /// Adds edges between two versions by composing the mappings along a shortest path. Linking a
    /// version to itself changes nothing.
    pub fn link(&mut self, first: usize, second: usize) -> Result<(), VersionError> {
        self.program(first).and(self.program(second))?;
        if let Some((there, back)) = self
            .composed(first, second)
            .zip(self.composed(second, first))
        {
            self.versions[first - 1].edges.insert(second, there);
            self.versions[second - 1].edges.insert(first, back);
        }
        Ok(())
    }

    pub(super) fn version(&self, number: usize) -> &Version {
        &self.versions[number - 1]
    }

    fn composed(&self, from: usize, to: usize) -> Option<Mapping> {
        // Searching from the goal leaves each version with its next hop. The graph is connected.
        let mut hops = BTreeMap::from([(to, to)]);
        let mut pending = VecDeque::from([to]);
        while let Some(version) = pending.pop_front() {
            for &neighbour in self.version(version).edges.keys() {
                hops.entry(neighbour).or_insert_with(|| {
                    pending.push_back(neighbour);
                    version
                });
            }
        }
        std::iter::successors(Some(from), |version| Some(hops[version]))
            .take_while(|&version| version != to)
            .map(|version| self.version(version).edges[&hops[&version]].clone())
            .reduce(|path, edge| path.compose(&edge).expect("the edges form a path"))
    }
}
