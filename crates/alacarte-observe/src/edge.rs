//! One edge of a tree of versions: a function, its optimized clone, and the mapping between them.

use std::rc::Rc;
use std::time::{Duration, Instant};

use alacarte_core::{Access, Action, ActionCounts, AliasOracle, Item, Mapping, Node, Side, Value};
use alacarte_ir::{self as ir, Engine, Linkage, ModuleRef};

use crate::observer::Observer;
use crate::passes::Passes;
use crate::prepare::name_values;
use crate::view::View;

/// In a function with more, the quadratic time of `sink` begins to show.
const MANY_VALUES: usize = 5000;

/// Runs observed passes. Setting one up costs more than optimizing a small function, so share it.
#[derive(Clone)]
pub struct Optimizer(pub Rc<Engine>);

/// Owns the optimized clone, which leaves its module when the edge is dropped unless it is in use.
pub struct Edge {
    pub base: Rc<View>,
    pub opt: Rc<View>,
    pub mapping: Mapping,
    pub counts: ActionCounts,
    /// Each action, with the pass that made it.
    pub log: Vec<(&'static str, Action)>,
    pub timing: Timing,
    survivors: Vec<(Node, ir::Value)>,
    engine: Rc<Engine>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Timing {
    /// Inside LLVM's passes.
    pub passes: Duration,
}

impl Optimizer {
    pub fn new(module: ModuleRef) -> Self {
        Self(Rc::new(Engine::for_module(module)))
    }

    /// For a report: each value of `function` first gets a name, which it then has in both versions.
    pub fn optimize_named(&self, function: ir::Value, passes: &Passes) -> Edge {
        name_values(function);
        self.optimize(Rc::new(View::read(function)), passes)
    }

    /// Optimizes a clone of `base`, whose function must not have changed since it was read.
    pub fn optimize(&self, base: Rc<View>, passes: &Passes) -> Edge {
        let engine = self.0.clone();
        let function = base.function.clone_function();
        function.set_name([&base.function.name_bytes()[..], b".opt"].concat());
        function.set_linkage(Linkage::LLVMInternalLinkage);
        let mut observer = Observer::new(&base, function);
        let mut timing = Timing::default();
        let is_large = base.ssa.values().len() > MANY_VALUES;
        for pass in passes.steps() {
            let start = Instant::now();
            let changed = pass.run(&engine, function, is_large);
            timing.passes += start.elapsed();
            observer.note(pass, changed);
        }
        let seen = observer.finish();
        log::debug!(
            "`{}` after {passes}: {:?}",
            base.function.name(),
            seen.counts
        );
        let opt = Rc::new(seen.opt);
        let oracle = Oracle {
            engine: engine.clone(),
            base: base.clone(),
            opt: opt.clone(),
        };
        let mapping = Mapping::new(
            base.ssa.clone(),
            opt.ssa.clone(),
            seen.correspondence,
            Box::new(oracle),
        );
        Edge {
            base,
            opt,
            mapping,
            counts: seen.counts,
            log: seen.log,
            timing,
            survivors: seen.survivors,
            engine,
        }
    }
}

impl Edge {
    pub fn view(&self, side: Side) -> &Rc<View> {
        match side {
            Side::Base => &self.base,
            Side::Opt => &self.opt,
        }
    }

    pub fn views(&self) -> [&View; 2] {
        [&self.base, &self.opt]
    }

    /// What a node of the log is called: a value of base if it began there, else one of opt if it
    /// survives, else nothing.
    pub fn item(&self, node: Node) -> Option<Item> {
        let base = &self.base.ssa;
        let value = Value::from_u32(node.as_u32());
        if (node.as_u32() as usize) < base.values().len() && !base.is_constant(value) {
            return Some(Item {
                version: base.version(),
                value,
            });
        }
        let index = self
            .survivors
            .binary_search_by_key(&node, |&(node, _)| node)
            .ok()?;
        Some(Item {
            version: self.opt.ssa.version(),
            value: self.opt.find(self.survivors[index].1)?,
        })
    }

    /// Must follow a change to either function, so that alias queries see it.
    pub fn forget_analyses(&self) {
        self.engine.forget(self.base.function);
        self.engine.forget(self.opt.function);
    }
}

impl Drop for Edge {
    fn drop(&mut self) {
        self.forget_analyses();
        if !self.opt.function.is_used() && self.opt.function.is_local() {
            self.opt.function.erase_global();
        }
    }
}

struct Oracle {
    engine: Rc<Engine>,
    base: Rc<View>,
    opt: Rc<View>,
}

impl Oracle {
    fn values(&self, side: Side, values: [Value; 2]) -> [ir::Value; 2] {
        let view = match side {
            Side::Base => &self.base,
            Side::Opt => &self.opt,
        };
        values.map(|value| view.value(value))
    }
}

impl AliasOracle for Oracle {
    fn access(&self, side: Side, instruction: Value, access: Value) -> Access {
        let [instruction, access] = self.values(side, [instruction, access]);
        let (reads, writes) = self.engine.access(instruction, access);
        Access { reads, writes }
    }

    fn may_change(&self, side: Side, instruction: Value, access: Value) -> bool {
        let [instruction, access] = self.values(side, [instruction, access]);
        self.engine.may_change(instruction, access)
    }
}
