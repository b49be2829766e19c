//! LLVM's pass and analysis managers.

use std::ffi::c_void;
use std::rc::Rc;

use crate::{Block, Machine, ModuleRef, Value, shim};

pub struct Engine {
    raw: *mut c_void,
    /// The passes ask it about costs.
    machine: Option<Rc<Machine>>,
}

/// What would become of a loop.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Outcome {
    Removed,
    Vectorized,
    Unchanged,
}

unsafe extern "C" {
    fn alacarte_engine_try_loops(
        engine: *mut c_void,
        pipeline: *const u8,
        length: usize,
        headers: *const Block,
        outcomes: *mut Outcome,
        count: usize,
    );
    fn alacarte_engine_sink(engine: *mut c_void, function: Value) -> bool;
}

impl Engine {
    /// The passes see the costs of this machine if `module` is meant for it.
    pub fn for_module(module: ModuleRef) -> Self {
        let machine = Machine::runs(&module.triple()).then(|| Machine::shared().ok());
        let machine = machine.flatten();
        let raw = machine
            .as_ref()
            .map_or(std::ptr::null_mut(), |machine| machine.0);
        Self {
            raw: ffi!(shim::alacarte_engine_new(raw)),
            machine,
        }
    }

    pub fn machine(&self) -> Option<&Machine> {
        self.machine.as_deref()
    }

    /// Runs a pipeline of function passes that LLVM is known to parse, and returns whether it may
    /// have changed anything. Analyses of `function` are cached until [`Engine::forget`].
    pub fn run(&self, pipeline: &'static str, function: Value) -> bool {
        ffi!(shim::alacarte_engine_run(
            self.raw,
            pipeline.as_ptr(),
            pipeline.len(),
            function.0
        ))
    }

    /// Moves each instruction to the block where the pass `sink` would, without that pass's quadratic
    /// time. The order within a block may differ. Returns whether anything moved.
    pub fn sink(&self, function: Value) -> bool {
        ffi!(alacarte_engine_sink(self.raw, function))
    }

    /// Runs `pipeline` on a copy without markers of the function in which `headers` begin loops.
    pub fn try_loops(&self, pipeline: &'static str, headers: &[Block]) -> Vec<Outcome> {
        let mut outcomes = vec![Outcome::Unchanged; headers.len()];
        if !headers.is_empty() {
            ffi!(alacarte_engine_try_loops(
                self.raw,
                pipeline.as_ptr(),
                pipeline.len(),
                headers.as_ptr(),
                outcomes.as_mut_ptr(),
                headers.len()
            ));
        }
        outcomes
    }

    /// Must follow any other change to `function`, and precede its deletion.
    pub fn forget(&self, function: Value) {
        ffi!(shim::alacarte_engine_forget(self.raw, function.0));
    }

    /// Whether LLVM allows `callee` to be inlined at `call`, whatever that may cost. As after
    /// [`Engine::run`], it remembers both functions.
    pub fn may_inline(&self, call: Value, callee: Value) -> bool {
        ffi!(shim::alacarte_engine_may_inline(self.raw, call.0, callee.0))
    }

    /// Whether LLVM knows `function` by its name, and so may add calls of it.
    pub fn is_library_function(&self, function: Value) -> bool {
        let answer = ffi!(shim::alacarte_engine_is_library_function(
            self.raw, function.0
        ));
        self.forget(function);
        answer
    }

    /// A bound on the iterations of the loop that `header` begins.
    pub fn most_iterations(&self, header: Block) -> Option<u32> {
        Some(ffi!(shim::alacarte_engine_most_iterations(
            self.raw, header.0
        )))
        .filter(|&most| most > 0)
    }

    /// Gives each counted loop around one of `calls` a copy without the call, which runs if there are
    /// at most `length` iterations. The loop itself is cut into strips of that length, with the call
    /// between them, if that is its first effect or its last. The loops must be innermost, distinct
    /// and in LCSSA form. Returns how many got a copy.
    pub fn split_by_length(&self, calls: &[Value], length: u64) -> usize {
        let Some(function) = calls.first().and_then(|call| call.owner()) else {
            return 0;
        };
        let count = ffi!(shim::alacarte_engine_split_by_length(
            self.raw,
            calls.as_ptr(),
            calls.len(),
            length
        ));
        self.forget(function);
        count
    }

    /// Whether `instruction` may write or free the memory of `access`, judged by addresses alone.
    pub fn may_change(&self, instruction: Value, access: Value) -> bool {
        ffi!(shim::alacarte_engine_may_change(
            self.raw,
            instruction.0,
            access.0
        ))
    }

    /// Whether `instruction` may read, and whether it may write, the memory of the load or store `access`.
    pub fn access(&self, instruction: Value, access: Value) -> (bool, bool) {
        let bits = ffi!(shim::alacarte_engine_access(
            self.raw,
            instruction.0,
            access.0
        ));
        (bits & 1 != 0, bits & 2 != 0)
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        ffi!(shim::alacarte_engine_free(self.raw));
    }
}
