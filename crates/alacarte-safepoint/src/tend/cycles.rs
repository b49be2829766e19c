//! Bounds the time between safepoints in loops, and keeps markers out of the loops that vectorize.

use alacarte_core::Block;
use alacarte_ir::{self as ir, Graph};

use crate::model::{Cause, Registry};

/// A nest of loops may go round this often without a safepoint. A longer counted loop is cut into
/// strips of this length, which is a multiple of any vector's.
pub(super) const STRIP: u64 = 1 << 14;

pub(super) struct Marker {
    pub call: ir::Value,
    pub block: Block,
    pub cause: Cause,
    /// Whatever the cycles are.
    pub is_needed: bool,
}

pub(super) struct Cycles<'a> {
    graph: &'a Graph,
    /// By block: how many markers that others can rely on.
    covers: Vec<u32>,
    /// By loop: whether it is known to end soon.
    is_short: Vec<bool>,
    /// Whether later passes may yet take the markers of calls and of inner loops away.
    is_early: bool,
    /// By block: the search that came there last.
    seen: Vec<u32>,
    searches: u32,
}

impl<'a> Cycles<'a> {
    pub fn new(registry: &Registry, graph: &'a Graph, markers: &[Marker], is_early: bool) -> Self {
        let mut this = Self {
            graph,
            covers: vec![0; graph.blocks().len()],
            is_short: vec![false; graph.loops().all().len()],
            is_early,
            seen: vec![0; graph.blocks().len()],
            searches: 0,
        };
        for marker in markers {
            this.covers[marker.block.as_u32() as usize] += u32::from(this.is_cover(marker));
        }
        let is_in_doubt =
            |marker: &Marker| !marker.is_needed && graph.loops().index_of(marker.block).is_some();
        if is_early && markers.iter().any(is_in_doubt) {
            this.find_short_loops(registry);
        }
        this
    }

    pub fn remove(&mut self, marker: &Marker) {
        self.covers[marker.block.as_u32() as usize] -= u32::from(self.is_cover(marker));
    }

    /// Whether some cycle has no marker but this one. The loop with the index `spared` does not count.
    pub fn rely_on(&mut self, marker: &Marker, spared: Option<usize>) -> bool {
        let (graph, loops, start) = (self.graph, self.graph.loops(), marker.block);
        if self.covers[start.as_u32() as usize] > u32::from(self.is_cover(marker)) {
            return false;
        }
        self.searches += 1;
        let is_covered = |block: Block| {
            let is_around = |own: usize| loops.contains(loops.all()[own].header, start);
            self.covers[block.as_u32() as usize] > 0
                && (!self.is_early || loops.index_of(block).is_none_or(is_around))
        };
        let is_harmless = |from: Block, to: Block| {
            let own = loops
                .index_of(to)
                .filter(|&own| self.is_short[own] || Some(own) == spared);
            own.is_some_and(|own| loops.all()[own].header == to) && loops.contains(to, from)
        };
        let mut work = vec![start];
        while let Some(block) = work.pop() {
            for &next in graph
                .successors(block)
                .iter()
                .filter(|&&next| !is_harmless(block, next))
            {
                if next == start {
                    return true;
                }
                let is_new =
                    std::mem::replace(&mut self.seen[next.as_u32() as usize], self.searches)
                        != self.searches;
                work.extend((is_new && !is_covered(next)).then_some(next));
            }
        }
        false
    }

    fn is_cover(&self, marker: &Marker) -> bool {
        !self.is_early || matches!(marker.cause, Cause::Loop | Cause::Entry)
    }

    fn find_short_loops(&mut self, registry: &Registry) {
        let (graph, loops) = (self.graph, self.graph.loops());
        // By loop: how often the loops in it can go round in one of its iterations.
        let mut inner = vec![Some(1); loops.all().len()];
        for (index, each) in loops.all().iter().enumerate().rev() {
            let rounds = inner[index].filter(|_| !calls_unit(registry, graph, &each.blocks));
            let rounds = rounds.and_then(|rounds| {
                Some(rounds * u64::from(registry.engine.most_iterations(graph.block(each.header))?))
            });
            let rounds = rounds.filter(|&rounds| rounds <= STRIP);
            self.is_short[index] = rounds.is_some();
            if let Some(outer) = loops
                .around(each.header)
                .nth(1)
                .and_then(|outer| loops.index_of(outer.header))
            {
                inner[outer] = inner[outer].zip(rounds).map(|(known, own)| known.max(own));
            }
        }
        registry
            .engine
            .forget(graph.block(graph.entry()).function());
    }
}

/// Whether `blocks` call something that may have short loops of its own.
pub(super) fn calls_unit(registry: &Registry, graph: &Graph, blocks: &[Block]) -> bool {
    let instructions = blocks
        .iter()
        .flat_map(|&block| graph.block(block).instructions());
    let mut callees = instructions
        .filter(|&each| !registry.is_own(each))
        .filter_map(ir::Value::real_callee);
    callees.any(|callee| !callee.is_function() || !callee.is_declaration())
}
