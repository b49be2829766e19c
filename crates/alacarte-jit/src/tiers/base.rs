//! Base code: compiled as quickly as LLVM can, with counters and open OSR points.

use std::sync::atomic::AtomicU64;
use std::time::Instant;

use alacarte_llvm::internal::{Exit, View, drop_poison_flags, forget_lifetime};
use alacarte_llvm::ir::{self, Builder, Module, Opcode, Predicate};
use rustc_hash::FxHashSet;

use super::optimize::{self, Job};
use super::profile::{Profile, indirect_calls};
use crate::Mode;
use crate::arena::address_of;
use crate::compiler::Compiler;
use crate::runtime::Jit;

/// The most functions that one first call compiles.
const BATCH: usize = 8;

/// Compiles and publishes a function with no counters, for a mode that has no tiers.
pub(crate) fn compile_plain(jit: &Jit, compiler: &mut Compiler, id: usize) -> Result<u64, String> {
    let (began, module) = (Instant::now(), compiler.program.sibling());
    let function = compiler.import(&module, id, &jit.symbol(id, "base"));
    let code = jit.install(&mut compiler.generator, module, &[function])?[0];
    jit.publish(id, code);
    trace(jit, compiler, &[id], "base", began);
    Ok(code)
}

/// Compiles a function for its first call. The callees that it is sure to reach come along, since
/// making and linking an object costs about as much as compiling a small function.
pub(super) fn compile(jit: &Jit, compiler: &mut Compiler, id: usize) -> Result<u64, String> {
    jit.functions[id].tiers.claim();
    let mut batch = vec![id];
    let mut next = 0;
    while jit.mode() != Mode::Eager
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
                .filter(|&callee| jit.functions[callee].tiers.claim())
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
    for &id in batch {
        compiler.prepare(id);
        if may_loop(compiler.definitions[id]) {
            compiler.infer_captures(id);
        }
    }
    let copy = |&id: &usize| instrumented(jit, compiler, &module, id).map(|view| view.function);
    let functions = batch.iter().map(copy).collect::<Result<Vec<_>, _>>()?;
    let codes = jit.install(&mut compiler.generator, module, &functions)?;
    for (&id, &code) in batch.iter().zip(&codes) {
        let record = &jit.functions[id].tiers;
        // Another thread may have been quicker. Where calls are to be optimized, they go on asking.
        if record.base_code.set(code).is_ok()
            && !record.has_stuck_loop()
            && jit.mode() != Mode::Eager
        {
            jit.publish(id, code);
        }
    }
    trace(jit, compiler, batch, kind, began);
    Ok(codes[0])
}

fn may_loop(function: ir::Value) -> bool {
    let mut seen = FxHashSet::default();
    function.blocks().any(|block| {
        seen.insert(block);
        let mut successors = block
            .terminator()
            .into_iter()
            .flat_map(ir::Value::successors);
        successors.any(|next| seen.contains(&next))
    })
}

fn trace(jit: &Jit, compiler: &mut Compiler, batch: &[usize], kind: &str, began: Instant) {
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
}

/// Copies a function into `module` and instruments it. The view is from before that.
pub(super) fn instrumented(
    jit: &Jit,
    compiler: &mut Compiler,
    module: &Module,
    id: usize,
) -> Result<View, String> {
    let view = View::read(compiler.import(module, id, &jit.symbol(id, "base")));
    let profile = profile(jit, id, &view)?;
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
    for (call, counters) in indirect_calls(view.function).zip(profile.calls) {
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
        builder.before(jump);
        let continuation = if jit.mode() == Mode::Eager {
            let leave_loop = types.address(jit.executable.entries.leave_loop as usize);
            let open = types.address(address_of(open.shared));
            let call = builder.call(types.pointer(), leave_loop, &[open]);
            call.add_attribute("nounwind");
            call
        } else {
            builder.load(types.pointer(), address(&open.shared.continuation))
        };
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

fn profile<'a>(jit: &'a Jit, function: usize, view: &View) -> Result<&'a Profile, String> {
    let slot = &jit.functions[function].tiers.profile;
    if let Some(known) = slot.get() {
        return Ok(known);
    }
    let new = Profile::new(jit.arena, view, jit.mode() != Mode::Tiered { osr: false })?;
    let profile = slot.get_or_init(|| new);
    let loops = profile.loops.iter().enumerate();
    for (index, open) in loops.filter(|_| jit.mode() == Mode::Eager) {
        let job = Job {
            function,
            from_loop: Some(index),
        };
        jit.listen(&open.shared.question, function, move |jit, compiler| {
            let continuation = optimize::run(jit, compiler, job);
            Ok(continuation
                .inspect_err(|cause| super::stay(jit, function, cause))
                .unwrap_or(0))
        });
    }
    Ok(profile)
}
