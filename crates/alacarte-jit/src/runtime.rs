//! The state that generated code calls back into, and compilation on a function's first call.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use alacarte_llvm::ir::{self, Generator, Linker, Module, Stub};

use crate::compiler::{Compiler, quick_generator};
use crate::program::{self, Startup};
use crate::trace::Trace;
use crate::{Error, Execution, Mode, Setup, Transitions, process, random, tiers};

static JIT: OnceLock<Jit> = OnceLock::new();

pub(crate) struct Jit {
    pub setup: Setup,
    pub execution: Execution,
    pub functions: Vec<Function>,
    pub startup: Startup,
    pub trace: Trace,
    /// Whether optimized code may use all of this processor.
    pub may_retarget: bool,
    /// How many first calls have had to wait for the compiler.
    pub waits: AtomicU64,
    pub up: AtomicU64,
    pub down: AtomicU64,
    /// Hears of each first call.
    pub on_first_call: OnceLock<Box<dyn Fn(usize) + Send + Sync>>,
    compiler: Mutex<Compiler>,
    /// Locked so that a `fork` can wait until no thread is inside it.
    linker: Mutex<Linker>,
}

/// A function of the program. Its index in [`Jit::functions`] is its id.
pub(crate) struct Function {
    pub name: String,
    /// The function's address, as far as the program can tell.
    pub stub: Stub,
    pub is_address_taken: bool,

    /// Whether some thread has set out to compile it.
    is_claimed: AtomicBool,
    /// The code that the first call got.
    pub first_code: OnceLock<u64>,
    /// For an ifunc, the function that picks its code.
    pub resolver: Option<usize>,
    pub tiers: tiers::Record,
}

/// LLVM recurses deeply, and the program's threads may have small stacks.
const COMPILER_STACK: usize = 256 << 20;

impl Jit {
    pub fn start(
        module: Module,
        setup: Setup,
        execution: Execution,
    ) -> Result<&'static Self, Error> {
        let trace = Trace::new(execution.trace, execution.perf_map)?;

        let mut generator = quick_generator().map_err(Error::Generation)?;
        let linked = with_stack(|| program::link(&module, &setup, &mut generator, first_call))?;
        let compiler = Compiler::new(module, linked.definitions, generator);
        let jit = Self {
            setup,
            execution,
            functions: linked.functions,
            startup: linked.startup,
            trace,
            may_retarget: !linked.calls_with_wide_vectors,
            waits: AtomicU64::new(0),
            up: AtomicU64::new(0),
            down: AtomicU64::new(0),
            on_first_call: OnceLock::new(),
            compiler: Mutex::new(compiler),
            linker: Mutex::new(linked.linker),
        };
        JIT.set(jit)
            .map_err(|_| Error::Usage("a process can run only one program".into()))?;
        linked
            .eager
            .into_iter()
            .for_each(|id| _ = first_call(id as u64));
        Ok(Self::get())
    }

    pub fn get() -> &'static Self {
        JIT.get()
            .expect("generated code runs only after the JIT has started")
    }

    pub fn compiler(&self) -> MutexGuard<'_, Compiler> {
        self.compiler.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn linker(&self) -> MutexGuard<'_, Linker> {
        self.linker.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Compiles and links `module`, and returns the addresses of `functions`, which it defines.
    pub fn install(
        &self,
        generator: &mut Generator,
        module: Module,
        functions: &[ir::Value],
    ) -> Result<Vec<u64>, String> {
        if cfg!(debug_assertions) {
            module.verify()?;
        }
        let names: Vec<_> = functions
            .iter()
            .map(|function| function.name_bytes())
            .collect();
        let object = generator.compile(module)?;
        let linker = self.linker();
        linker.add_object(&object)?;
        let addresses = names.iter().map(|name| linker.lookup(name)).collect();
        self.trace.placed(&linker.take_placements());
        process::stay_first_at_exit();
        addresses
    }

    pub fn transitions(&self) -> Transitions {
        Transitions {
            up: self.up.load(Ordering::Relaxed),
            down: self.down.load(Ordering::Relaxed),
        }
    }

    /// A name for new code of a function. Two threads may compile the same function at once.
    pub fn symbol(&self, id: usize, kind: &str) -> String {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        format!(
            "{}.{kind}.{}",
            self.functions[id].name,
            SERIAL.fetch_add(1, Ordering::Relaxed)
        )
    }

    /// Runs `work` with the compiler on behalf of the program, which cannot tell that it happened.
    /// The program has no way to go on without the code, so a failure ends the process.
    pub fn interrupt(
        &self,
        id: usize,
        work: impl FnOnce(&mut Compiler) -> Result<u64, String>,
    ) -> u64 {
        process::unnoticed(|| ir::sparing_call_once(|| with_stack(|| work(&mut self.compiler()))))
            .unwrap_or_else(|cause| {
                process::fail(&format!(
                    "cannot generate code for `{}`: {cause}",
                    self.functions[id].name
                ))
            })
    }
}

impl Function {
    pub fn new(definition: ir::Value, stub: Stub, resolver: Option<usize>) -> Self {
        Self {
            name: definition.name(),
            stub,
            is_address_taken: definition.is_address_taken(),

            is_claimed: AtomicBool::new(resolver.is_some()),
            first_code: OnceLock::new(),
            resolver,
            tiers: tiers::Record::default(),
        }
    }

    /// Returns true for the first caller, who is to compile the function.
    pub fn claim(&self) -> bool {
        !self.is_claimed.swap(true, Ordering::Relaxed)
    }

    /// Makes `code` the function's first, unless another thread was quicker. Returns the first.
    pub fn publish(&self, code: u64) -> u64 {
        *self.first_code.get_or_init(|| {
            self.stub.redirect(code);
            code
        })
    }
}

pub(crate) fn with_stack<R>(work: impl FnOnce() -> R) -> R {
    stacker::grow(COMPILER_STACK, work)
}

extern "C" fn first_call(id: u64) -> u64 {
    let (jit, id) = (Jit::get(), id as usize);
    let function = &jit.functions[id];
    if let Some(resolver) = function.resolver {
        let code = process::call(jit, jit.functions[resolver].stub.address, [0; 3]);
        function.stub.redirect(code);
        return code;
    }
    jit.interrupt(id, |compiler| {
        if let Some(&code) = function.first_code.get() {
            return Ok(code);
        }
        function.claim();
        jit.waits.fetch_add(1, Ordering::Relaxed);
        jit.on_first_call.get().inspect(|hook| hook(id));
        let code = match jit.execution.mode {
            Mode::Tiered { .. } | Mode::Base => tiers::compile_base(jit, compiler, id)?,
            Mode::Optimized => tiers::optimize_now(jit, compiler, id)?,
            Mode::Random { seed } => random::compile(jit, compiler, id, seed)?,
        };
        Ok(function.publish(code))
    })
}
