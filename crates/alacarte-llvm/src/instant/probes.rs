//! What instant code does besides its function's own work.

use alacarte_instant::Way;
use alacarte_ir::{self as ir, Graph, Opcode};

use crate::error::require;
use crate::methods::check_definition;
use crate::{Error, Value};

/// The counters and the exits of one [`InstantCode`](crate::InstantCode).
///
/// Each address is one in the process that runs the code, which need not be this one. The code
/// updates its words without synchronization, so threads may lose counts.
#[derive(Default)]
pub struct Probes(pub(crate) alacarte_instant::Probes);

impl Probes {
    /// The blocks of `function` at which its loops begin. Every cycle has one.
    pub fn loop_headers<'a>(function: impl Into<Value<'a>>) -> Result<Vec<Value<'a>>, Error> {
        let function = function.into().0;
        check_definition(function)?;
        let graph = Graph::new(function);
        let headers = graph.loop_headers();
        Ok(headers
            .map(|header| Value::new(graph.block(header).value()))
            .collect())
    }

    /// Adds one to the 64 bits at `counter` whenever `block` begins.
    pub fn count<'a>(&mut self, block: impl Into<Value<'a>>, counter: usize) -> Result<(), Error> {
        self.0
            .counters
            .insert(as_block(block.into())?, counter as u64);
        Ok(())
    }

    /// Keeps two words of 64 bits at `words`: the latest target of `call`, and how often that has
    /// changed.
    pub fn watch<'a>(&mut self, call: impl Into<Value<'a>>, words: usize) -> Result<(), Error> {
        let call = call.into().0;
        let is_call =
            (call.callee()).is_some_and(|callee| !callee.is_intrinsic() && !callee.is_assembly());
        require!(is_call, "only the call of a function can be watched");
        self.0.watches.insert(call, words as u64);
        Ok(())
    }

    /// Puts an exit at the start of `block`, which leads as [`Destination::Cell`](crate::Destination::Cell)
    /// does. [`Versions::exit_from`](crate::Versions::exit_from) describes it, once it is needed.
    pub fn exit_by_cell<'a>(
        &mut self,
        block: impl Into<Value<'a>>,
        cell: usize,
    ) -> Result<(), Error> {
        self.exit(block.into(), Way::Cell(cell as u64))
    }

    /// Like [`exit_by_cell`](Self::exit_by_cell), for [`Destination::Lookup`](crate::Destination::Lookup).
    pub fn exit_by_lookup<'a>(
        &mut self,
        block: impl Into<Value<'a>>,
        function: usize,
        data: usize,
    ) -> Result<(), Error> {
        let (function, data) = (function as u64, data as u64);
        self.exit(block.into(), Way::Lookup { function, data })
    }

    fn exit(&mut self, block: Value<'_>, way: Way) -> Result<(), Error> {
        let block = as_block(block)?;
        let first = block.instructions().find(|each| !each.is(Opcode::LLVMPHI));
        require!(
            block.value().is_used() && first.is_some_and(|first| !first.is(Opcode::LLVMLandingPad)),
            "instant code can be left only at a block that a branch leads to"
        );
        self.0.exits.insert(block, way);
        Ok(())
    }
}

fn as_block(value: Value<'_>) -> Result<ir::Block, Error> {
    (value.0.as_block()).ok_or_else(|| Error::Misuse("a block is needed".into()))
}

impl std::fmt::Debug for Probes {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (counters, watches, exits) = (
            self.0.counters.len(),
            self.0.watches.len(),
            self.0.exits.len(),
        );
        write!(
            formatter,
            "Probes({counters} counters, {watches} watches, {exits} exits)"
        )
    }
}
