//! The control flow graph, and where its paths end.
//!
//! Path quantifiers range over finite maximal paths. Taken literally, a loop with no way out has
//! none, so every `A` formula would hold in it and every `E` formula fail, and rules would rewrite
//! it at will. Such a loop therefore counts as having an exit at its backward jump. For the same
//! reason a backward path may end at point 1 even when something jumps there.

use std::cell::OnceCell;

use super::PointSet;
use super::dominators::Dominators;
use crate::language::{Instr, Point};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub fn reverse(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }
}

pub(crate) struct Cfg {
    /// Indexed by direction, then by point.
    edges: [Vec<Vec<Point>>; 2],
    ends: [OnceCell<PointSet>; 2],
    dominators: OnceCell<Dominators>,
}

impl Cfg {
    pub fn new(code: &[Instr]) -> Self {
        let mut successors = vec![Vec::new(); code.len() + 1];
        let mut predecessors = successors.clone();
        for (point, instr) in (1..).zip(code) {
            successors[point] = instr.successors(point);
            for &next in &successors[point] {
                predecessors[next].push(point);
            }
        }
        Self {
            edges: [successors, predecessors],
            ends: Default::default(),
            dominators: OnceCell::new(),
        }
    }

    pub fn size(&self) -> usize {
        self.edges[0].len() - 1
    }

    pub fn next(&self, direction: Direction, point: Point) -> &[Point] {
        &self.edges[direction as usize][point]
    }

    pub fn dominators(&self) -> &Dominators {
        self.dominators.get_or_init(|| {
            Dominators::new(self.size(), |from| self.next(Direction::Forward, from))
        })
    }

    /// The points at which a maximal path may end. One of them can be reached from every point.
    pub fn ends(&self, direction: Direction) -> &PointSet {
        self.ends[direction as usize].get_or_init(|| {
            let backward = direction == Direction::Backward;
            let is_end = |&p: &Point| self.next(direction, p).is_empty() || (backward && p == 1);
            let ends = PointSet::of(self.size(), (1..=self.size()).filter(is_end));
            let can_end = self.flood(direction.reverse(), ends.clone(), |_, _| true);
            let closes_loop = |&point: &Point| {
                let turns = |&next: &Point| next == point || (next > point) == backward;
                self.next(direction, point).iter().any(turns)
            };
            let trapped = can_end.complement();
            PointSet::of(self.size(), trapped.iter().filter(closes_loop)).or(&ends)
        })
    }

    /// The points that every path from `start` visits before it ends or leaves `region`. The first
    /// point outside `region` counts as visited.
    ///
    /// They all lie on any one such path, so this finds one and keeps the points that no detour skips.
    pub fn unavoidable(&self, direction: Direction, start: Point, region: &PointSet) -> PointSet {
        let stops = |point| !region.contains(point) || self.ends(direction).contains(point);
        let path = self.path_to(direction, start, stops);
        let mut positions = vec![None; self.size() + 1];
        for (position, &point) in path.iter().enumerate() {
            positions[point] = Some(position);
        }
        let mut unavoidable = PointSet::of(self.size(), []);
        let mut seen = unavoidable.clone();
        let (mut furthest, mut pending) = (0, Vec::new());
        for (position, &point) in path.iter().enumerate() {
            if furthest == position {
                unavoidable.insert(point);
            }
            pending.push(point);
            while let Some(from) = pending.pop() {
                if stops(from) {
                    return unavoidable;
                }
                for &to in self.next(direction, from) {
                    match positions[to] {
                        Some(later) => furthest = furthest.max(later),
                        None => pending.extend(seen.insert(to).then_some(to)),
                    }
                }
            }
        }
        unavoidable
    }

    /// A shortest path from `start` to a point that is a goal. Every end must be one.
    fn path_to(
        &self,
        direction: Direction,
        start: Point,
        is_goal: impl Fn(Point) -> bool,
    ) -> Vec<Point> {
        // Each entry is a point and the index of the entry before it on its path.
        let mut queue = vec![(start, None)];
        let mut seen = PointSet::of(self.size(), [start]);
        let mut head = 0;
        while !is_goal(queue[head].0) {
            let unseen = self
                .next(direction, queue[head].0)
                .iter()
                .filter(|&&to| seen.insert(to));
            queue.extend(unseen.map(|&to| (to, Some(head))));
            head += 1;
        }
        let backward = std::iter::successors(Some(head), |&index| queue[index].1);
        let mut path: Vec<Point> = backward.map(|index| queue[index].0).collect();
        path.reverse();
        path
    }

    /// Grows `reached` along every edge for which `follow(from, to)` holds.
    pub fn flood(
        &self,
        direction: Direction,
        mut reached: PointSet,
        follow: impl Fn(Point, Point) -> bool,
    ) -> PointSet {
        let mut pending: Vec<Point> = reached.iter().collect();
        while let Some(from) = pending.pop() {
            for &to in self.next(direction, from) {
                if follow(from, to) && reached.insert(to) {
                    pending.push(to);
                }
            }
        }
        reached
    }
}
