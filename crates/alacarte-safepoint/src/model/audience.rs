//! Who makes frames leave, and what that changes.

use alacarte_ir::{self as ir, ModuleRef, Opcode};
use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    /// Base is in SSA form, and a state has what base will use.
    Host,
    /// Base has its variables in memory, and a state has all that are in scope.
    Debugger,
}

/// How many instructions may lie between a call and its return, before any are optimized away.
const FURTHEST: usize = 60;

/// The calls that must stay tail calls, since a cycle of them might otherwise overflow the stack.
#[derive(Default)]
pub(crate) struct TailCycles(FxHashMap<Callee, usize>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Callee {
    Defined(ir::Value),
    /// Any function of this type that can be called from elsewhere.
    Unknown(ir::Type),
}

impl TailCycles {
    pub fn of(module: ModuleRef) -> Self {
        let (mut graph, mut nodes) = (DiGraph::<Callee, ()>::new(), FxHashMap::default());
        let mut connect = |from: Callee, to: Callee| {
            let [from, to]: [NodeIndex; 2] =
                [from, to].map(|end| *nodes.entry(end).or_insert_with(|| graph.add_node(end)));
            graph.add_edge(from, to, ());
        };
        for function in module.defined_functions() {
            let own = Callee::Defined(function);
            if !function.is_discardable() || function.is_address_taken() {
                connect(Callee::Unknown(function.content_type()), own);
            }
            // Most calls of other files go to libraries, and never come back.
            let may_return = |call: &ir::Value| {
                call.real_callee().is_some_and(|callee| {
                    !callee.is_function()
                        || !callee.is_declaration()
                        || callee.content_type() == function.content_type()
                })
            };
            let calls = function.instructions().filter(may_return);
            (calls.filter(|&call| may_be_last(call))).for_each(|call| connect(own, callee(call)));
        }
        let is_cycle = |all: &Vec<NodeIndex>| all.len() > 1 || graph.contains_edge(all[0], all[0]);
        let mut numbers = FxHashMap::default();
        for (number, cycle) in tarjan_scc(&graph).into_iter().filter(is_cycle).enumerate() {
            numbers.extend(cycle.into_iter().map(|node| (graph[node], number)));
        }
        Self(numbers)
    }

    pub fn is_on_cycle(&self, function: ir::Value) -> bool {
        self.0.contains_key(&Callee::Defined(function))
    }

    pub fn may_come_round(&self, call: ir::Value) -> bool {
        let own = self.0.get(&Callee::Defined(call.block().function()));
        own.is_some() && own == self.0.get(&callee(call))
    }
}

fn callee(call: ir::Value) -> Callee {
    let is_defined = |callee: &ir::Value| callee.is_function() && !callee.is_declaration();
    (call.callee().filter(is_defined)).map_or(Callee::Unknown(call.called_type()), Callee::Defined)
}

/// Whether a way leads from `call` to a return on which only locals change.
fn may_be_last(call: ir::Value) -> bool {
    let (mut work, mut seen) = (
        Vec::from_iter(call.next_instruction()),
        FxHashSet::default(),
    );
    for _ in 0..FURTHEST {
        let Some(here) = work.pop() else { break };
        match here.opcode() {
            Some(Opcode::LLVMRet) => return true,
            Some(Opcode::LLVMBr | Opcode::LLVMSwitch) => {
                let new = here.successors().filter(|&next| seen.insert(next));
                work.extend(new.filter_map(|next| next.instructions().next()));
            }
            Some(Opcode::LLVMStore) if !here.operand(1).is(Opcode::LLVMAlloca) => {}
            _ if here.real_callee().is_some() => {}
            _ => work.extend(here.next_instruction()),
        }
    }
    false
}
