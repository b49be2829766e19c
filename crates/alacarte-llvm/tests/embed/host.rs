//! A host with a JIT of its own, which is MCJIT.

use std::cell::{Cell, RefCell};
use std::num::NonZeroUsize;

use alacarte_llvm::{Condition, Passes, Plan, Strategy, Transition, Version, Versions};
use inkwell::OptimizationLevel;
use inkwell::context::Context;
use inkwell::execution_engine::ExecutionEngine;
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::Module;
use inkwell::values::FunctionValue;

pub fn parse<'ctx>(context: &'ctx Context, text: &str) -> Module<'ctx> {
    let bytes = [text.as_bytes(), b"\0"].concat();
    let buffer = MemoryBuffer::create_from_memory_range_copy(&bytes, "test");
    context.create_module_from_ir(buffer).unwrap()
}

/// The versions of `@subject`, with base and the opt of the default passes.
pub fn optimized<'ctx>(module: &Module<'ctx>) -> (Versions<'ctx>, Version, Version) {
    let mut versions = Versions::new(module.get_function("subject").unwrap()).unwrap();
    let base = versions.base();
    let opt = versions.optimize(base, &Passes::default()).unwrap();
    (versions, base, opt)
}

pub fn plan(versions: &Versions<'_>, from: Version, point: &str, to: Version) -> Plan {
    let point = versions.find_point(from, point).unwrap();
    versions.plan(point, to, Strategy::Full).unwrap()
}

thread_local! {
    static PERIOD: Cell<u64> = const { Cell::new(0) };
    static ARRIVALS: Cell<u64> = const { Cell::new(0) };
}

extern "C" fn is_due() -> i32 {
    ARRIVALS.set(ARRIVALS.get() + 1);
    ARRIVALS.get().is_multiple_of(PERIOD.get()).into()
}

/// A condition that [`firing`] controls and counts.
pub fn due<'ctx>(module: &Module<'ctx>) -> Condition<'ctx> {
    let ty = module.get_context().i32_type().fn_type(&[], false);
    let declare = || -> FunctionValue<'ctx> { module.add_function("is_due", ty, None) };
    Condition::call(module.get_function("is_due").unwrap_or_else(declare), &[])
}

/// Runs with every `period`th arrival at a [`due`] point firing, and also returns how many did.
pub fn firing<R>(period: u64, run: impl FnOnce() -> R) -> (R, u64) {
    PERIOD.set(period);
    ARRIVALS.set(0);
    (run(), ARRIVALS.get() / period)
}

/// A constant pointer to something in this process.
pub fn pointer<'ctx, T>(context: &'ctx Context, address: *const T) -> alacarte_llvm::Value<'ctx> {
    let number = context.i64_type().const_int(address as u64, false);
    number.const_to_pointer(context.ptr_type(0.into())).into()
}

thread_local! {
    static MADE: RefCell<Vec<Transition>> = const { RefCell::new(Vec::new()) };
}

/// Makes the code that is emitted from now on report its transitions to [`made`].
pub fn listen<'ctx>(context: &'ctx Context, versions: &mut Versions<'ctx>) {
    extern "C" fn note(_: *const (), transition: &Transition) {
        MADE.with_borrow_mut(|made| made.push(*transition));
    }
    let (note, data) = (pointer(context, note as *const ()), pointer(context, &()));
    versions.notify(note, data).unwrap();
}

/// The transitions since the last call.
pub fn made() -> Vec<Transition> {
    MADE.take()
}

pub struct Jit<'ctx>(ExecutionEngine<'ctx>);

impl<'ctx> Jit<'ctx> {
    pub fn new(module: &Module<'ctx>, level: OptimizationLevel) -> Self {
        module.verify().unwrap();
        let jit = Self(module.create_jit_execution_engine(level).unwrap());
        jit.bind(module, "is_due", is_due as *const () as usize);
        jit
    }

    /// Says where a function is, if the module declares it.
    pub fn bind(&self, module: &Module<'ctx>, name: &str, address: usize) {
        if let Some(function) = module.get_function(name) {
            self.0.add_global_mapping(&function, address);
        }
    }

    pub fn quick(module: &Module<'ctx>) -> Self {
        Self::new(module, OptimizationLevel::None)
    }

    /// After stock `-O2`.
    pub fn finished(module: &Module<'ctx>) -> Self {
        alacarte_llvm::finish(module).unwrap();
        Self::new(module, OptimizationLevel::Default)
    }

    pub fn address(&self, name: &str) -> NonZeroUsize {
        NonZeroUsize::new(self.0.get_function_address(name).unwrap()).unwrap()
    }

    pub fn function(&self, name: &str) -> extern "C" fn(usize, usize) -> usize {
        // SAFETY: the tests ask only for functions that take at most two words, return one and are
        // defined for what they pass, and they keep the engine while they call them.
        unsafe { std::mem::transmute(self.address(name)) }
    }
}

/// LICM hoists `%square`, which leaves `%k` dead in the loop of opt.
pub const SQUARES: &str = "
define i64 @subject(i64 %n, i64 %seed) {
entry:
  %k = add i64 %seed, 1
  br label %loop
loop:
  %i = phi i64 [0, %entry], [%next, %loop]
  %total = phi i64 [0, %entry], [%sum, %loop]
  %square = mul i64 %k, %k
  %term = xor i64 %square, %i
  %sum = add i64 %total, %term
  %next = add i64 %i, 1
  %more = icmp ult i64 %next, %n
  br i1 %more, label %loop, label %done
done:
  ret i64 %sum
}";

/// What [`SQUARES`] computes.
pub fn squares(n: usize, seed: usize) -> usize {
    (0..n).map(|i| (seed + 1).pow(2) ^ i).sum()
}
