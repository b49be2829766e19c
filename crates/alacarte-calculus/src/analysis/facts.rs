//! A program under rewriting, with its dataflow facts.
//!
//! A pass makes about as many rewrites as there are instructions, and each concerns few variables.
//! So facts are kept per variable, computed when first asked for, and dropped only when a rewrite
//! touches that variable or the graph.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use super::{Cfg, Definition, Direction, PointSet};
use crate::language::{Instr, Names, Point, Program, Var};

#[derive(Clone)]
pub(crate) struct Facts {
    pub names: Arc<Names>,
    pub cfg: Rc<Cfg>,
    code: Vec<Instr>,
    variables: Vec<VariableFacts>,
}

#[derive(Clone, Default)]
struct VariableFacts {
    assignments: Vec<Point>,
    reads: Vec<Point>,
    live: OnceCell<PointSet>,
    defined: OnceCell<PointSet>,
    definitions: OnceCell<Vec<Definition>>,
}

impl Facts {
    pub fn new(program: &Program) -> Self {
        let mut variables = vec![VariableFacts::default(); program.names.len()];
        for (point, instr) in (1..).zip(program.code.iter()) {
            if let Some(var) = instr.assigned() {
                variables[var.index()].assignments.push(point);
            }
            for var in instr.reads() {
                variables[var.index()].reads.push(point);
            }
        }
        Self {
            names: program.names.clone(),
            cfg: Rc::new(Cfg::new(&program.code)),
            code: program.code.to_vec(),
            variables,
        }
    }

    pub fn program(&self) -> Program {
        Program::new(self.code.clone(), self.names.clone())
    }

    pub fn size(&self) -> usize {
        self.code.len()
    }

    pub fn at(&self, point: Point) -> &Instr {
        &self.code[point - 1]
    }

    pub fn set(&self, points: impl IntoIterator<Item = Point>) -> PointSet {
        PointSet::of(self.size(), points)
    }

    pub fn is_input(&self, var: Var) -> bool {
        self.variables[var.index()].reads.first() == Some(&1)
    }

    pub fn assignments(&self, var: Var) -> PointSet {
        self.set(self.variables[var.index()].assignments.iter().copied())
    }

    pub fn reads(&self, var: Var) -> PointSet {
        self.set(self.variables[var.index()].reads.iter().copied())
    }

    /// The points from which some path reads `var` before assigning it, defined or not.
    pub fn live(&self, var: Var) -> &PointSet {
        self.variables[var.index()].live.get_or_init(|| {
            let assignments = self.assignments(var);
            let survives = |_, to| !assignments.contains(to);
            (self.cfg).flood(Direction::Backward, self.reads(var), survives)
        })
    }

    /// The points at which `var` has a value in every run.
    pub fn defined(&self, var: Var) -> &PointSet {
        self.variables[var.index()].defined.get_or_init(|| {
            let assignments = self.assignments(var);
            let start = self.set((!self.is_input(var)).then_some(1));
            let stays_undefined = |from, _| !assignments.contains(from);
            (self.cfg.flood(Direction::Forward, start, stays_undefined)).complement()
        })
    }

    pub fn reaching(&self, var: Var, point: Point) -> Definition {
        let dominators = self.cfg.dominators();
        let facts = &self.variables[var.index()];
        let definitions =
            (facts.definitions).get_or_init(|| dominators.definitions(&facts.assignments));
        dominators.reaching(definitions, point)
    }

    /// Replaces instructions, and returns the variables whose facts may have changed.
    pub fn replace(&mut self, replacements: &[(Point, Instr)]) -> Vec<Var> {
        let mut touched = Vec::new();
        let mut reshaped = false;
        for &(point, ref new) in replacements {
            let old = std::mem::replace(&mut self.code[point - 1], new.clone());
            reshaped |= old.successors(point) != new.successors(point);
            for var in difference(old.reads(), new.reads()) {
                let facts = &mut self.variables[var.index()];
                toggle(&mut facts.reads, point);
                facts.live.take();
                touched.push(var);
            }
            let assigned = |instr: &Instr| Vec::from_iter(instr.assigned());
            for var in difference(assigned(&old), assigned(new)) {
                let facts = &mut self.variables[var.index()];
                toggle(&mut facts.assignments, point);
                facts.forget();
                touched.push(var);
            }
        }
        if reshaped {
            self.cfg = Rc::new(Cfg::new(&self.code));
            self.variables.iter_mut().for_each(VariableFacts::forget);
            return self.names.variables().collect();
        }
        touched.sort_unstable();
        touched.dedup();
        touched
    }

    /// Becomes a copy of `ahead`, which differs by one call of [`Self::replace`], without computing
    /// anything a second time.
    pub fn catch_up(&mut self, ahead: &Self, replacements: &[(Point, Instr)], touched: &[Var]) {
        self.cfg = ahead.cfg.clone();
        for (point, instr) in replacements {
            self.code[point - 1] = instr.clone();
        }
        for var in touched {
            self.variables[var.index()] = ahead.variables[var.index()].clone();
        }
    }
}

impl VariableFacts {
    fn forget(&mut self) {
        self.live.take();
        self.defined.take();
        self.definitions.take();
    }
}

/// The items that are in exactly one of two sorted lists.
fn difference(mut first: Vec<Var>, second: Vec<Var>) -> Vec<Var> {
    second.into_iter().for_each(|var| toggle(&mut first, var));
    first
}

fn toggle<T: Ord>(sorted: &mut Vec<T>, item: T) {
    match sorted.binary_search(&item) {
        Ok(index) => drop(sorted.remove(index)),
        Err(index) => sorted.insert(index, item),
    }
}
