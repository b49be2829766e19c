//! Base code: compiled as quickly as LLVM can, with counters and open OSR points.

use std::sync::atomic::AtomicU64;
use std::time::Instant;

use alacarte_llvm::internal::{Exit, View, drop_poison_flags, forget_lifetime};
use alacarte_llvm::ir::{self, Builder, Module, Opcode, Predicate};

use super::profile::{Profile, indirect_calls};
use crate::Mode;
use crate::compiler::Compiler;
use crate::runtime::Jit;

/// The most functions that one first call compiles.
const BATCH: usize = 8;

/// Compiles a function for its first call. The callees that it is sure to reach come along, since
/// making and linking an object costs about as much as compiling a small function.
pub(crate) fn compile(jit: &Jit, compiler: &mut Compiler, id: usize) -> Result<u64, String> {
    let mut batch = vec![id];
    let mut next = 0;
    while matches!(jit.execution.mode, Mode::Tiered { .. })
        && let Some(&caller) = batch.get(next)
    {
        next += 1;
        compiler.prepare(caller);
        let callees = compiler.definitions[caller]
            .entry_block()
            .instructions()
            .filter_map(|call| compiler.callee(call));
        batch.extend(
            callees
                .filter(|&callee| jit.functions[callee].claim())
                .take(BATCH - batch.len()),
        );
    }
    compile_batch(jit, compiler, &batch, "base")
}

/// Returns the code of the first function. `kind` is for the trace.
pub(super) fn compile_batch(
    jit: &Jit,
    compiler: &mut Compiler,
    batch: &[usize],
    kind: &str,
) -> Result<u64, String> {
    let (began, module) = (Instant::now(), compiler.program.sibling());
    let copy = |&id: &usize| match jit.execution.mode {
        Mode::Tiered { .. } => instrumented(jit, compiler, &module, id).map(|view| view.function),
        _ => Ok(compiler.import(&module, id, &jit.symbol(id, "base"))),
    };
    let functions = batch.iter().map(copy).collect::<Result<Vec<_>, _>>()?;
    let codes = jit.install(&mut compiler.generator, module, &functions)?;
    let codes: Vec<u64> = batch
        .iter()
        .zip(codes)
        .map(|(&id, code)| jit.functions[id].publish(code))
        .collect();
    if jit.trace.is_on() {
        let names: Vec<&str> = batch
            .iter()
            .map(|&id| jit.functions[id].name.as_str())
            .collect();
        let size: usize = batch.iter().map(|&id| compiler.prepare(id)).sum();
        jit.trace.compiled(
            kind,
            &names.join(", "),
            began,
            format_args!("{size} instructions"),
        );
    }
    Ok(codes[0])
}

/// Copies a function into `module` and instruments it. The view is from before that.
pub(super) fn instrumented(
    jit: &Jit,
    compiler: &mut Compiler,
    module: &Module,
    id: usize,
) -> Result<View, String> {
    let record = &jit.functions[id];
    let view = View::read(compiler.import(module, id, &jit.symbol(id, "base")));
    if view.function.has_attribute("naked") {
        return Ok(view);
    }
    let profile = record
        .tiers
        .profile
        .get_or_init(|| Profile::new(&view, jit.execution.mode == Mode::Tiered { osr: true }));
    profile.check(&view)?;
    let builder = Builder::new(**module);
    let (types, word) = (builder.types, builder.types.int(64));
    let address = |counter: &AtomicU64| types.address(counter.as_ptr() as usize);
    let add = |counter: &AtomicU64, amount: ir::Value| {
        builder.store(
            builder.binary(
                Opcode::LLVMAdd,
                builder.load(word, address(counter)),
                amount,
            ),
            address(counter),
        );
    };
    for (call, counters) in indirect_calls(view.function).zip(&profile.calls) {
        let (Some(target), latest) = (call.callee(), address(&counters.latest_target)) else {
            continue;
        };
        let differs = builder.before(call).compare(
            Predicate::LLVMIntNE,
            builder.load(target.ty(), latest),
            target,
        );
        add(
            &counters.changes,
            builder.cast(Opcode::LLVMZExt, differs, word),
        );
        builder.store(target, latest);
    }
    if !profile.loops.is_empty() {
        drop_poison_flags(view.function);
        view.function
            .entry_block()
            .instructions()
            .for_each(forget_lifetime);
    }
    for open in &profile.loops {
        let jump = Exit::open(&view, open.point);
        let continuation = builder
            .before(jump)
            .load(types.pointer(), address(&open.continuation));
        Exit::branch(&builder, jump, builder.is_nonzero(continuation), [1, 2000]);
        Exit {
            source: &view,
            state: &open.state,
            copy_limit: 0,
        }
        .leave(&builder, continuation);
    }
    for &(block, _) in &profile.counted {
        let is_head = |first: &ir::Value| {
            first.is(Opcode::LLVMPHI)
                || first.is(Opcode::LLVMLandingPad)
                || first.is(Opcode::LLVMAlloca)
        };
        if let Some(first) = view
            .block(block)
            .instructions()
            .find(|first| !is_head(first))
        {
            builder.before(first);
            add(&profile.counters[block.as_u32() as usize], types.i64(1));
        }
    }
    Ok(view)
}
