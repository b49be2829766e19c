//! Hears of each deletion and each `replaceAllUsesWith` while a pass runs.

use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::rc::Rc;

use alacarte_core::Node;
use llvm_sys::prelude::LLVMValueRef;
use rustc_hash::FxHashMap;

use super::{Value, shim};

/// Numbers values as nodes. A pointer can be reused after a deletion; a node never is.
pub(crate) struct Watcher(Rc<Shared>);

struct Shared {
    raw: Cell<*mut c_void>,
    state: RefCell<State>,
}

#[derive(Default)]
struct State {
    nodes: FxHashMap<Value, Node>,
    values: Vec<Option<Value>>,
    events: Vec<Event>,
}

#[derive(Clone, Copy)]
pub(crate) enum Event {
    /// `was` is dangling, and serves only to recognize the value in an older snapshot.
    Deleted { node: Node, was: Value },
    /// The flags say whether each was a pure instruction, which may be gone by the pass's end.
    Replaced {
        old: Node,
        new: Node,
        both_pure: bool,
        by_undefined: bool,
    },
}

impl Watcher {
    pub fn with_capacity(capacity: usize) -> Self {
        let mut state = State::default();
        state.nodes.reserve(capacity);
        let shared = Rc::new(Shared {
            raw: Cell::new(std::ptr::null_mut()),
            state: RefCell::new(state),
        });
        shared.raw.set(ffi!(shim::alacarte_watcher_new(
            report,
            Rc::as_ptr(&shared).cast_mut().cast()
        )));
        Self(shared)
    }

    /// The node of a live value, which is watched from now on. Nodes are numbered in this order.
    pub fn node(&self, value: Value) -> Node {
        self.0.node(value)
    }

    /// `None` if the node was deleted.
    pub fn value(&self, node: Node) -> Option<Value> {
        self.0.state.borrow().values[node.as_u32() as usize]
    }

    pub fn take_events(&self) -> Vec<Event> {
        std::mem::take(&mut self.0.state.borrow_mut().events)
    }

    /// The nodes that still exist.
    pub fn survivors(&self) -> Vec<(Node, Value)> {
        let state = self.0.state.borrow();
        let numbered = state.values.iter().zip(0..);
        numbered
            .filter_map(|(value, index)| Some((Node::from_u32(index), (*value)?)))
            .collect()
    }
}

impl Shared {
    fn node(&self, value: Value) -> Node {
        let State { nodes, values, .. } = &mut *self.state.borrow_mut();
        *nodes.entry(value).or_insert_with(|| {
            let id = values.len() as u32;
            values.push(Some(value));
            ffi!(shim::alacarte_watch(self.raw.get(), value.0, id));
            Node::from_u32(id)
        })
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        ffi!(shim::alacarte_watcher_free(self.0.raw.get()));
    }
}

extern "C" fn report(listener: *mut c_void, id: u32, old: LLVMValueRef, new: LLVMValueRef) {
    // SAFETY: the listener is the `Shared` of a watcher, whose handles go before it does.
    let shared = unsafe { &*listener.cast::<Shared>() };
    let (node, old) = (Node::from_u32(id), Value(old));
    let event = match Value::optional(new) {
        Some(new) => Event::Replaced {
            old: node,
            new: shared.node(new),
            both_pure: old.is_pure_operation() && new.is_pure_operation(),
            by_undefined: new.is_undefined(),
        },
        None => {
            let mut state = shared.state.borrow_mut();
            state.nodes.remove(&old);
            state.values[id as usize] = None;
            Event::Deleted { node, was: old }
        }
    };
    shared.state.borrow_mut().events.push(event);
}

impl Value {
    /// Whether this is one of the instructions that LICM reassociates.
    pub(crate) fn is_pure_operation(self) -> bool {
        use llvm_sys::core::{
            LLVMIsABinaryOperator, LLVMIsACmpInst, LLVMIsAGetElementPtrInst, LLVMIsASelectInst,
        };
        [
            LLVMIsABinaryOperator,
            LLVMIsACmpInst,
            LLVMIsAGetElementPtrInst,
            LLVMIsASelectInst,
        ]
        .iter()
        .any(|is_a| !ffi!(is_a(self.0)).is_null())
    }
}
