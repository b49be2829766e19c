//! Hears of each deletion and each `replaceAllUsesWith` while a pass runs.

use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::rc::Rc;

use cranelift_entity::EntityRef;
use llvm_sys::prelude::LLVMValueRef;
use rustc_hash::FxHashMap;

use crate::{Value, shim};

/// Numbers values as nodes. A pointer can be reused after a deletion; a node never is.
pub struct Watcher<Node>(Rc<Shared<Node>>);

struct Shared<Node> {
    raw: Cell<*mut c_void>,
    state: RefCell<Seen<Node>>,
}

struct Seen<Node> {
    nodes: FxHashMap<Value, Node>,
    values: Vec<Option<Value>>,
    events: Vec<Event<Node>>,
}

#[derive(Clone, Copy)]
pub enum Event<Node> {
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

impl<Node: EntityRef> Watcher<Node> {
    pub fn with_capacity(capacity: usize) -> Self {
        let mut state = Seen {
            nodes: FxHashMap::default(),
            values: Vec::new(),
            events: Vec::new(),
        };
        state.nodes.reserve(capacity);
        let shared = Rc::new(Shared {
            raw: Cell::new(std::ptr::null_mut()),
            state: RefCell::new(state),
        });
        shared.raw.set(ffi!(shim::alacarte_watcher_new(
            report::<Node>,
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
        self.0.state.borrow().values[node.index()]
    }

    pub fn take_events(&self) -> Vec<Event<Node>> {
        std::mem::take(&mut self.0.state.borrow_mut().events)
    }

    /// The nodes that still exist.
    pub fn survivors(&self) -> Vec<(Node, Value)> {
        let state = self.0.state.borrow();
        let numbered = state.values.iter().zip(0..);
        numbered
            .filter_map(|(value, index)| Some((Node::new(index), (*value)?)))
            .collect()
    }
}

impl<Node: EntityRef> Shared<Node> {
    fn node(&self, value: Value) -> Node {
        let Seen { nodes, values, .. } = &mut *self.state.borrow_mut();
        *nodes.entry(value).or_insert_with(|| {
            let id = values.len() as u32;
            values.push(Some(value));
            ffi!(shim::alacarte_watch(self.raw.get(), value.0, id));
            Node::new(id as usize)
        })
    }
}

impl<Node> Drop for Watcher<Node> {
    fn drop(&mut self) {
        ffi!(shim::alacarte_watcher_free(self.0.raw.get()));
    }
}

extern "C" fn report<Node: EntityRef>(
    listener: *mut c_void,
    id: u32,
    old: LLVMValueRef,
    new: LLVMValueRef,
) {
    // SAFETY: the listener is the `Shared` of a watcher, whose handles go before it does.
    let shared = unsafe { &*listener.cast::<Shared<Node>>() };
    let (node, old) = (Node::new(id as usize), Value(old));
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
    pub fn is_pure_operation(self) -> bool {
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
