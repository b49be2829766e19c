//! The compiler's state, and its answers to the program's questions.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::Instant;

use alacarte_ir::{self as ir, Generator, Module, ModuleRef, Type};
use alacarte_llvm::{InstantFrame, Probes};
use alacarte_resident::Question;

use crate::arena::Arena;
use crate::compiler::Compiler;
use crate::executable::{Division, Executable, Link, Linking, Stub};
use crate::host::instant_code;
use crate::program::Program;
use crate::trace::Trace;
use crate::{CompileError, Error, Setup, Transitions};

/// Where the code of the program's functions comes from.
pub trait Supplier: Sync {
    /// The code for a call of a function that has none. Unless it is also
    /// [published](Runtime::publish), the next call asks again.
    fn first_call(&self, compiler: &mut Compiler, id: usize) -> Answer;

    /// Answers the question that this supplier [listens](Runtime::listen) to under `key`.
    fn answer(&self, _compiler: &mut Compiler, _key: usize) -> Answer {
        Ok(0)
    }
}

pub struct Runtime {
    pub setup: Setup,
    pub executable: Executable,
    pub arena: &'static Arena,
    pub functions: Vec<Function>,
    /// The functions that are compiled into the executable, each with the reason.
    pub native: Vec<(String, &'static str)>,
    pub trace: Trace,
    /// Whether optimized code may use all of this processor.
    pub may_retarget: bool,
    /// For how many nanoseconds the program has had to wait for the compiler.
    pub(crate) waited: AtomicU64,
    /// The id of the program's process, where a debugger may attach to it.
    program_id: Option<u32>,
    supplier: Mutex<Option<&'static dyn Supplier>>,
    compiler: Mutex<Compiler>,
    /// When it was last asked whether a debugger has attached.
    latest_look: AtomicU64,
    /// What generated code may ask, with the function that it is about and the supplier's key.
    questions: Mutex<Vec<(&'static Question, usize, usize)>>,
}

pub(crate) type Answer = Result<u64, CompileError>;

/// A function of the program. Its index in [`Runtime::functions`] is its id.
pub struct Function {
    /// What the user calls it.
    pub name: String,
    /// What generated code calls it.
    pub symbol: String,
    /// The function's address, as far as the program can tell.
    pub stub: Stub,
    /// Where calls are to go, or zero.
    code: AtomicU64,
}

/// LLVM recurses deeply.
pub const COMPILER_STACK: usize = 256 << 20;

/// How [`Runtime::start`] is to make the executable.
pub struct Start<'a> {
    pub link: &'a Link,
    pub folder: &'a Path,
    /// Weaves take far more of the arena.
    pub is_woven: bool,
    pub trace: Trace,
    pub program_id: Option<u32>,
}

impl Runtime {
    /// Links the executable. The thread that calls this must outlast the program.
    pub fn start(program: Program, setup: Setup, start: Start<'_>) -> Result<&'static Self, Error> {
        let (began, trace, module) = (Instant::now(), start.trace, &program.module);
        let unread = program.unread.as_ref().map(|inputs| inputs.size());
        let mut division = Division::new(module, unread, start.is_woven);
        let linking = Linking::start(start.link, &division.image(module)?, &setup, start.folder)?;
        let (listed, may_retarget) = (division.detach(), !has_wide_vectors(**module));
        let compiler = Compiler::new(program, &division);
        let executable = linking.finish(&division, &listed, trace.began)?;
        for (_, name, reason) in &division.native {
            trace.event("native", name, format_args!("{reason}"));
        }
        let stubs = division.functions.len();
        let detail = format_args!("{stubs} stub{}", if stubs == 1 { "" } else { "s" });
        trace.compiled("link", &setup.name.to_string_lossy(), began, detail);
        let functions = division.functions.into_iter().zip(&executable.stubs);
        let functions = functions.map(|(function, &stub)| Function {
            name: function.name,
            symbol: function.definition.name(),
            stub,
            code: AtomicU64::new(0),
        });
        Ok(Box::leak(Box::new(Self {
            setup,
            functions: functions.collect(),
            native: division
                .native
                .into_iter()
                .map(|(_, name, reason)| (name, reason))
                .collect(),
            arena: executable.arena,
            executable,
            trace,
            may_retarget,
            program_id: start.program_id,
            supplier: Mutex::default(),
            compiler: Mutex::new(compiler),
            latest_look: AtomicU64::new(0),
            waited: AtomicU64::new(0),
            questions: Mutex::default(),
        })))
    }

    /// Forgets the code of all functions. The program must not have called any yet.
    pub fn take_code_from(&self, supplier: &'static dyn Supplier) {
        if lock(&self.supplier).replace(supplier).is_none() {
            return;
        }
        lock(&self.questions).clear();
        (0..self.functions.len()).for_each(|id| self.withdraw(id));
    }

    pub fn compiler(&self) -> MutexGuard<'_, Compiler> {
        lock(&self.compiler)
    }

    pub fn is_compiling(&self) -> bool {
        matches!(self.compiler.try_lock(), Err(TryLockError::WouldBlock))
    }

    /// Says how many threads are at work besides the program and the one that answers it.
    pub(crate) fn note_busy_threads(&self, count: usize) {
        let flag = &self.executable.header.doorbell.has_spare_processor;
        flag.store(has_processors_for(count), Relaxed);
    }

    /// A compiler for another thread.
    pub fn second_compiler(&self) -> Result<Compiler, CompileError> {
        let copy = self.compiler().copy();
        Compiler::from_copy(copy)
    }

    /// Compiles and loads `module`, and returns the addresses of `functions`, which it defines.
    pub fn install(
        &self,
        generator: &mut Generator,
        module: Module,
        functions: &[ir::Value],
    ) -> Result<Vec<u64>, CompileError> {
        debug_assert_eq!(module.verify(), Ok(()));
        let names: Vec<_> = functions.iter().map(|each| each.name_bytes()).collect();
        let object = generator.compile(module)?;
        self.look_for_debugger();
        let placements = self.executable.loader.load(&object)?;
        self.trace.placed(&placements);
        let find = |name: &Vec<u8>| {
            let found = placements.iter().find(|placed| placed.name == *name);
            let missing = || CompileError::Missing(name.clone());
            found.map(|placed| placed.address).ok_or_else(missing)
        };
        names.iter().map(find).collect()
    }

    /// Compiles and loads `function` with the instant back end, or says why that declines.
    pub(crate) fn install_instant(
        &self,
        function: ir::Value,
        name: &str,
        probes: &Probes,
    ) -> Result<Result<(u64, InstantFrame), String>, CompileError> {
        debug_assert_eq!(function.verify(), Ok(()));
        self.look_for_debugger();
        let loader = &self.executable.loader;
        let code = match instant_code(function, probes, |name| loader.find(name)) {
            Ok(code) => code,
            Err(alacarte_llvm::Error::Unsupported { reason, .. }) => return Ok(Err(reason)),
            // It may be in a branch that LLVM drops, and otherwise LLVM will say so too.
            Err(cause) => return Ok(Err(cause.to_string())),
        };
        let frame = code.frame();
        let placement = loader.load_instant(code, name)?;
        self.trace.placed(std::slice::from_ref(&placement));
        Ok(Ok((placement.address, frame)))
    }

    /// Looking for a debugger takes longer than compiling a small function, and attaching one takes
    /// far longer than we go without looking.
    fn look_for_debugger(&self) {
        const NANOSECONDS: u64 = 40_000_000;
        let time = alacarte_resident::now();
        if time.saturating_sub(self.latest_look.load(Relaxed)) > NANOSECONDS {
            self.latest_look.store(time, Relaxed);
            let is_debugged = &self.executable.header.is_debugged;
            is_debugged.store(self.program_id.is_some_and(is_traced), Relaxed);
        }
    }

    /// Sends calls to `code`. A debugger hears of new code only when the program has asked for it.
    pub fn publish(&self, id: usize, code: u64) {
        let function = &self.functions[id];
        function.code.store(code, Release);
        match self.executable.header.is_debugged.load(Relaxed) {
            true => function.stub.reset(),
            false => function.stub.redirect(code),
        }
    }

    /// Makes the next call ask for code.
    pub fn withdraw(&self, id: usize) {
        self.functions[id].code.store(0, Release);
        self.functions[id].stub.reset();
    }

    pub fn transitions(&self) -> Transitions {
        let [down, up] = &self.executable.header.transitions;
        Transitions {
            up: up.load(Relaxed),
            down: down.load(Relaxed),
            inlined: self.executable.header.inlined.load(Relaxed),
        }
    }

    /// A name for new code of a function. Two threads may compile the same function at once.
    pub fn symbol(&self, id: usize, kind: &str) -> String {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let name = self.functions[id].name.trim_start_matches(['\x01', '.']);
        let escape = if name == "llvm" { "_" } else { "" };
        format!("{escape}{name}.{kind}.{}", SERIAL.fetch_add(1, Relaxed))
    }

    /// Has the supplier asked with `key` whenever code of the function `id` asks `question`.
    pub fn listen(&self, question: &'static Question, id: usize, key: usize) {
        lock(&self.questions).push((question, id, key));
    }

    /// Answers the program. `on_end` is called when the header's reporter ends.
    pub fn serve(&self, on_end: impl Fn()) -> ! {
        const STRETCH: usize = 128;
        let header = self.executable.header;
        let answer = |question: &Question, id: usize, work: &dyn Fn(&mut Compiler) -> Answer| {
            question.answer_with(|| {
                // The asker must not be left waiting.
                let began = Instant::now();
                let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut self.compiler())));
                (self.waited).fetch_add(began.elapsed().as_nanos() as u64, Relaxed);
                let outcome = outcome.unwrap_or(Err(CompileError::Panic));
                outcome.unwrap_or_else(|cause| {
                    let name = &self.functions[id].name;
                    self.complain(&format!("cannot generate code for `{name}`: {cause}"));
                    Question::FAILED
                })
            });
        };
        let answer_call = |id: usize| {
            if let Some(call) = header.calls.get(id).filter(|call| call.is_open()) {
                answer(call, id, &|compiler| self.find_code(compiler, id));
            }
        };
        let mut stretches = (0..header.calls.len()).step_by(STRETCH).cycle();
        header.doorbell.serve(|has_rung| {
            answer_call(header.doorbell.latest_call.load(Relaxed) as usize);
            // Looking at every function takes longer than a starting program needs for its next call. The
            // search goes on where it was cut short, so that no other thread waits for ever.
            for first in stretches
                .by_ref()
                .take(header.calls.len().div_ceil(STRETCH))
            {
                (first..first + STRETCH).for_each(answer_call);
                if has_rung() {
                    break;
                }
            }
            let next = || {
                lock(&self.questions)
                    .iter()
                    .copied()
                    .find(|each| each.0.is_open())
            };
            while let Some((question, id, key)) = next() {
                answer(question, id, &|compiler| {
                    self.supplier().answer(compiler, key)
                });
            }
            if header.ending.is_open() {
                header.ending.answer_with(|| {
                    on_end();
                    0
                });
            }
        })
    }

    /// Leaves a message that the program prints when it fails or ends.
    pub fn complain(&self, message: &str) {
        let log = std::fs::File::options()
            .append(true)
            .open(&self.executable.log);
        _ = log.and_then(|mut log| writeln!(log, "error: {message}"));
        self.executable.header.has_logged.store(true, Relaxed);
    }

    fn supplier(&self) -> &'static dyn Supplier {
        lock(&self.supplier).expect("a runtime gets its supplier before it serves")
    }

    fn find_code(&self, compiler: &mut Compiler, id: usize) -> Result<u64, CompileError> {
        let function = &self.functions[id];
        if !function.has_code() {
            compiler.read(id)?;
            let code = self.supplier().first_call(compiler, id)?;
            if !function.has_code() {
                return Ok(code);
            }
        }
        let code = function.code.load(Acquire);
        function.stub.redirect(code);
        Ok(code)
    }
}

impl Function {
    pub fn has_code(&self) -> bool {
        self.code.load(Acquire) != 0
    }
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whether this many threads can work besides the program and the one that answers it.
pub(crate) fn has_processors_for(threads: usize) -> bool {
    static PROCESSORS: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *PROCESSORS >= threads + 2
}

pub fn with_stack<R>(work: impl FnOnce() -> R) -> R {
    stacker::grow(COMPILER_STACK, work)
}

fn is_traced(process: u32) -> bool {
    let status = std::fs::read_to_string(format!("/proc/{process}/status"));
    status.is_ok_and(|status| status.contains("TracerPid:") && !status.contains("TracerPid:\t0\n"))
}

/// How a vector wider than 16 bytes is passed depends on the instructions that a function may use.
fn has_wide_vectors(module: ModuleRef) -> bool {
    fn has_one(module: ModuleRef, ty: Type) -> bool {
        if ty.is_vector() {
            module.size_of(ty) > 16
        } else {
            ty.parts().into_iter().any(|part| has_one(module, part))
        }
    }
    let mut functions = module.functions();
    functions.any(|function| !function.is_intrinsic() && has_one(module, function.content_type()))
}
