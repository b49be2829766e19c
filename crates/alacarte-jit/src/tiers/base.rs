//! Base code: compiled as quickly as LLVM can, with counters and open OSR points.

use std::sync::atomic::AtomicU64;
use std::time::Instant;

use alacarte_llvm::internal::{Exit, View, drop_poison_flags, forget_lifetime};
use alacarte_llvm::ir::{self, Builder, Module, Opcode, Predicate};

use super::profile::{Profile, indirect_calls};
use crate::Mode;
use crate::runtime::{Compiler, Jit};

pub(crate) fn compile(jit: &Jit, compiler: &mut Compiler, id: usize) -> Result<u64, String> {
    let (began, name) = (Instant::now(), &jit.functions[id].name);
    let module = compiler.program.sibling();
    let function = match jit.execution.mode {
        Mode::Tiered { .. } => instrumented(jit, compiler, &module, id).function,
        _ => compiler.import(&module, id, &format!("{name}.base")),
    };
    let code = jit.install(&mut compiler.generator, module, &[function])?[0];
    jit.trace.compiled(
        "base",
        name,
        began,
        format_args!("{} instructions", compiler.prepare(id)),
    );
    Ok(code)
}

/// Copies a function into `module` and instruments it. The view is from before that.
pub(super) fn instrumented(jit: &Jit, compiler: &mut Compiler, module: &Module, id: usize) -> View {
    let record = &jit.functions[id];
    let view = View::read(compiler.import(module, id, &format!("{}.base", record.name)));
    if view.function.has_attribute("naked") {
        return view;
    }
    let profile = record
        .tiers
        .profile
        .get_or_init(|| Profile::new(&view, jit.execution.mode == Mode::Tiered { osr: true }));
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
    view
}
