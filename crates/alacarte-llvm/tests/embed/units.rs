//! What the tests of units share.

use std::cell::{Cell, RefCell};
use std::process::Command;

use alacarte_corpus::{process, tools};
use alacarte_llvm::{Flag, Level, Optimized, Safepoint, Unit};
use inkwell::OptimizationLevel;
use inkwell::context::Context;
use inkwell::module::Module;
use inkwell::values::InstructionValue;

use crate::host::{Jit, parse, pointer};

thread_local! {
    static FLAG: Flag = Flag::new();
    static LEFT: RefCell<Vec<u32>> = const { RefCell::new(Vec::new()) };
    static CALLS_TO_GO: Cell<u64> = const { Cell::new(0) };
}

/// The function `hook` of a test's program. One of its calls raises the flag.
extern "C" fn hook() {
    if CALLS_TO_GO.replace(CALLS_TO_GO.get().wrapping_sub(1)) == 1 {
        flag().raise();
    }
}

pub fn flag() -> Flag {
    FLAG.with(|flag| *flag)
}

/// The IR that `clang -O2` starts from. C++ must be in `extern "C"` where a test names it.
pub fn compile<'ctx>(context: &'ctx Context, language: &str, source: &str) -> Module<'ctx> {
    let mut clang = Command::new(tools::CLANG);
    clang.args(alacarte_corpus::Level::O2.unoptimized_ir_flags());
    clang.args([
        "-fno-discard-value-names",
        "-S",
        "-x",
        language,
        "-",
        "-o",
        "-",
    ]);
    let outcome = process::observe(&mut clang, source.as_bytes()).unwrap();
    parse(
        context,
        &String::from_utf8(outcome.succeeded().unwrap().stdout).unwrap(),
    )
}

pub fn instruction<'ctx>(
    module: &Module<'ctx>,
    function: &str,
    name: &str,
) -> InstructionValue<'ctx> {
    let blocks = module.get_function(function).unwrap().get_basic_blocks();
    blocks
        .into_iter()
        .find_map(|block| block.get_instruction_with_name(name))
        .unwrap()
}

/// A unit whose exits report to [`Code::call`].
pub fn listened<'a>(context: &Context, module: &'a Module<'_>) -> Unit<'a> {
    extern "C" fn note(_: *const (), safepoint: u32) {
        LEFT.with_borrow_mut(|left| left.push(safepoint));
    }
    let mut unit = Unit::new(module).unwrap();
    unit.notify(pointer(context, note as *const ()), pointer(context, &()))
        .unwrap();
    unit
}

pub struct Code<'ctx> {
    pub optimized: Optimized,
    /// The IR of `subject`.
    pub text: String,
    pub jit: Jit<'ctx>,
}

impl<'ctx> Code<'ctx> {
    pub fn new(module: &Module<'ctx>, unit: Unit<'_>) -> Self {
        let optimized = unit.optimize(Level::O2).unwrap();
        let text = module.get_function("subject").unwrap().to_string();
        let jit = Jit::new(module, OptimizationLevel::Default);
        jit.bind(module, "hook", hook as *const () as usize);
        Self {
            optimized,
            text,
            jit,
        }
    }

    pub fn armed(context: &'ctx Context, module: &Module<'ctx>) -> Self {
        let mut unit = listened(context, module);
        unit.arm(flag());
        Self::new(module, unit)
    }

    /// Calls `subject`, and raises the flag in the `raising`th call of `hook`, or at once for 0.
    /// Also returns the safepoints at which frames left.
    pub fn call(&self, [first, second]: [usize; 2], raising: u64) -> (usize, Vec<&Safepoint>) {
        CALLS_TO_GO.set(raising);
        if raising == 0 {
            flag().raise()
        } else {
            flag().lower()
        }
        let result = self.jit.function("subject")(first, second);
        let left = LEFT.take().into_iter();
        (
            result,
            left.map(|number| &self.optimized.safepoints[number as usize])
                .collect(),
        )
    }

    /// Fails unless raising the flag in each of the first `calls` makes a frame leave, and leaves
    /// the result as it is without. Returns the first safepoint of each such run.
    #[track_caller]
    pub fn check_raising(&self, arguments: [usize; 2], calls: u64) -> Vec<&Safepoint> {
        let (expected, left) = self.call(arguments, NEVER);
        assert!(left.is_empty());
        let first = |raising| {
            let (result, left) = self.call(arguments, raising);
            assert_eq!(result, expected, "raised in call {raising}: {left:?}");
            *left
                .first()
                .unwrap_or_else(|| panic!("no frame left after call {raising}"))
        };
        (1..=calls).map(first).collect()
    }
}

pub const NEVER: u64 = u64::MAX;

pub fn functions(safepoint: &Safepoint) -> Vec<&str> {
    safepoint
        .frames
        .iter()
        .map(|frame| &*frame.function)
        .collect()
}
