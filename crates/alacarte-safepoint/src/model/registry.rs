//! What the numbers in bundles mean, and the functions that stand for safepoints until the end.
//!
//! A bundle is a row of segments, each the number of a [`Chain`] and then its operands. The inliner
//! puts a caller's segments before its callee's.
//!
//! ```llvm
//! call void @alacarte.marker() [ "deopt"(i32 7, ptr %array, i32 12, i64 %i, i64 %sum) ]
//! ```
//!
//! A marker is an ordinary call that reads all memory. `llvm.sideeffect` would not do: some passes
//! look through it, bundle and all, and EarlyCSE then drops a store that base has yet to read.

use alacarte_core::Chain;
use alacarte_ir::{self as ir, Builder, Engine, ModuleRef, Opcode, PrivateModule, Reach};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Audience, Base, Cause, Site, TailCycles};

/// The function attribute of all whose bundles are ours. It has the index of their base, if any.
pub(crate) const TENDED: &str = "alacarte-safepoints";

/// The function attribute that has the index of a function that leaves a trace.
pub(crate) const TRACED: &str = "alacarte-trace";

/// The number of the segment of a call in which no frame can wait.
const BLOCKED: u32 = 0;

pub(crate) struct Registry {
    pub module: ModuleRef,
    pub engine: Engine,
    pub bases: Vec<Base>,
    pub sites: Vec<Site>,
    chains: Vec<Chain>,
    /// A frame leaves here if the flag is raised.
    pub marker: ir::Value,
    /// A frame leaves here.
    pub exit: ir::Value,
    /// Keeps LLVM from merging a stack slot with other memory that holds the same bytes, since base
    /// may yet make writes that the optimizer has dropped.
    pub pin: ir::Value,
    /// Takes the index of a function, and stays behind wherever that is inlined.
    pub trace: ir::Value,
    /// By the index of a function: those that have left a trace in it.
    pub inlined: FxHashMap<usize, FxHashSet<usize>>,
    /// The functions in which no frame can leave, so that their callers need no state to wait with.
    pub stateless: FxHashSet<ir::Value>,
    /// Whether code relies on something that only the flag can take back.
    pub has_trust: bool,
    pub audience: Audience,
    /// Only for a debugger.
    pub tail_cycles: TailCycles,
    /// Holds the copies of base. Last, since the views point into it.
    pub private: PrivateModule,
}

impl Registry {
    pub fn new(module: ModuleRef, audience: Audience, has_trust: bool) -> Self {
        let types = module.types();
        let declare = |name: &str, parameters: &[ir::Type], attributes: &[&str]| {
            let function = module.add_function(name, types.void().function(parameters));
            attributes
                .iter()
                .for_each(|name| function.add_attribute(name));
            function.set_property("call-inline-cost", "0");
            function
        };
        let quiet = ["nounwind", "nosync", "nofree", "nocallback"];
        let marker = declare("alacarte.marker", &[], &quiet);
        marker.limit_effects(Reach::ReadsAll);
        // What follows a marker may be undefined just because the flag has been raised by then.
        if !has_trust {
            marker.add_attribute("willreturn");
        }
        let pin = declare("alacarte.pin", &[types.pointer()], &quiet);
        pin.limit_effects(Reach::ChangesArguments);
        pin.add_attribute("willreturn");
        pin.argument(0).infer_captures();
        let trace = declare("alacarte.trace", &[types.int(32)], &quiet);
        trace.limit_effects(Reach::ChangesArguments);
        trace.add_attribute("willreturn");
        trace.add_attribute("nomerge");
        Self {
            module,
            engine: Engine::for_module(module),
            bases: Vec::new(),
            sites: Vec::new(),
            chains: vec![Chain::default()],
            marker,
            exit: declare("alacarte.exit", &[], &["nounwind", "noreturn", "cold"]),
            pin,
            trace,
            inlined: FxHashMap::default(),
            stateless: FxHashSet::default(),
            has_trust,
            audience,
            tail_cycles: TailCycles::default(),
            private: PrivateModule::new(module),
        }
    }

    pub fn own_functions(&self) -> [ir::Value; 4] {
        [self.marker, self.exit, self.pin, self.trace]
    }

    /// Whether `instruction` calls one of them.
    pub fn is_own(&self, instruction: ir::Value) -> bool {
        (instruction.callee()).is_some_and(|callee| self.own_functions().contains(&callee))
    }

    pub fn is_marker(&self, instruction: ir::Value) -> bool {
        instruction.callee() == Some(self.marker)
    }

    /// Adds a site, and returns its number.
    pub fn add(&mut self, site: Site) -> u32 {
        self.sites.push(site);
        self.sites.len() as u32 - 1
    }

    /// The segment for `chain`, whose operands are `operands`.
    pub fn segment(&mut self, chain: Chain, operands: &[ir::Value]) -> Vec<ir::Value> {
        let number = self.module.types().i32(self.chains.len() as u32);
        self.chains.push(chain);
        [&[number], operands].concat()
    }

    pub fn blocked_segment(&self) -> [ir::Value; 1] {
        [self.module.types().i32(BLOCKED)]
    }

    /// Adds a call of `callee` with `bundle`.
    pub fn call(&self, builder: &Builder, callee: ir::Value, bundle: &[ir::Value]) -> ir::Value {
        builder.call_function(callee, &[]).with_bundle(bundle)
    }

    /// The segments of a call's bundle, each with the index of its first operand. `None` if a frame
    /// of it cannot be rebuilt.
    fn segments(&self, call: ir::Value) -> Option<Vec<(&Chain, u32)>> {
        let (mut rest, mut segments) = (call.bundle()?, Vec::new());
        while !rest.is_empty() {
            let number = call.operand(rest.start).as_integer()? as u32;
            let chain = self
                .chains
                .get(number as usize)
                .filter(|_| number != BLOCKED)?;
            segments.push((chain, rest.start + 1));
            rest.start += 1 + chain.operands;
        }
        Some(segments)
    }

    pub fn read(&self, call: ir::Value) -> Option<(Chain, Vec<ir::Value>)> {
        let (mut whole, mut operands) = (Chain::default(), Vec::new());
        for (chain, first) in self.segments(call)? {
            whole.extend(chain);
            operands.extend((first..first + chain.operands).map(|index| call.operand(index)));
        }
        Some((whole, operands))
    }

    /// The cause of a call's innermost site, and the number of its frames. `None` also if it came in
    /// by a call without a bundle, so that its frames do not begin with `base`.
    pub fn peek(&self, call: ir::Value, base: Option<usize>) -> Option<(Cause, usize)> {
        let segments = self.segments(call)?;
        let links = segments.iter().flat_map(|(chain, _)| &chain.links);
        let sites = links.map(|link| &self.sites[link.site as usize]);
        let sites = sites.filter(|site| self.bases[site.base].function.is_some());
        let (outermost, (frames, innermost)) = (sites.clone().next()?, sites.enumerate().last()?);
        (Some(outermost.base) == base).then_some((innermost.cause, frames + 1))
    }

    /// Runs passes on a function that has changed in any way.
    pub fn run(&self, pipeline: &'static str, function: ir::Value) {
        self.engine.run(pipeline, function);
        self.engine.forget(function);
    }
}

pub(crate) fn base_of(function: ir::Value) -> Option<usize> {
    function.property(TENDED)?.parse().ok()
}

/// Whether the flag may go up during `instruction`, or a frame may wait there for long. Either takes
/// a call of the host or of code with safepoints, and both write memory that the module cannot name.
pub(crate) fn is_raising(instruction: ir::Value) -> bool {
    let runs_host = |callee: ir::Value| {
        !callee.is_intrinsic() || instruction.calls_intrinsic("experimental.patchpoint")
    };
    instruction.callee().is_some_and(runs_host) && instruction.writes_unseen_memory()
}

/// Moves the static slots to the top of the entry block, so that the block can be split. Returns the
/// instruction after them.
pub(crate) fn hoist_slots(function: ir::Value) -> ir::Value {
    let is_slot = |each: &ir::Value| each.is(Opcode::LLVMAlloca) && each.is_static_alloca();
    let mut rest = function.entry_block().instructions().skip_while(is_slot);
    let first = rest.next().expect("a block ends with a terminator");
    rest.filter(is_slot)
        .for_each(|slot| slot.move_before(first));
    first
}

/// A name for something that is made of the function `name`, and that LLVM takes for no intrinsic.
pub(crate) fn derived_name(name: &str, kind: &str) -> String {
    let escape = if name == "llvm" { "_" } else { "" };
    format!("{escape}{}.{kind}", name.trim_start_matches('\x01'))
}
