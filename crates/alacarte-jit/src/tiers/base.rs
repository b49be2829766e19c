//! Base code: compiled as quickly as LLVM can, with counters and open OSR points.

use std::time::Instant;

use alacarte_cfg::Block;
use alacarte_ir::{self as ir, Module};
use alacarte_llvm::{Condition, Destination, Exit, Resumption, Slots, Versions};

use super::counters::{self, Places};
use super::profile::Profile;
use super::state::{Job, Request, Tiers};
use crate::host::{emitted, host_module, host_value, versions_of};
use crate::{CompileError, Compiler, Mode, Runtime, address_of};
use alacarte_ir::Graph;

/// The most functions that one first call compiles.
const BATCH: usize = 8;

/// Compiles and publishes a function with no counters, for a mode that has no tiers.
pub fn compile_plain(
    runtime: &Runtime,
    compiler: &mut Compiler,
    id: usize,
) -> Result<u64, CompileError> {
    let (began, module) = (Instant::now(), compiler.program.sibling());
    let function = compiler.import(&module, id, &runtime.symbol(id, "base"));
    let code = runtime.install(&mut compiler.generator, module, &[function])?[0];
    runtime.publish(id, code);
    trace(runtime, compiler, &[id], "base", began);
    Ok(code)
}

/// Compiles a function for its first call. The callees that it is sure to reach come along, since
/// making and linking an object costs about as much as compiling a small function.
pub(super) fn compile(
    tiers: &Tiers,
    compiler: &mut Compiler,
    id: usize,
) -> Result<u64, CompileError> {
    tiers.records[id].claim();
    let mut batch = vec![id];
    let mut next = 0;
    while !tiers.is_eager()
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
                .filter(|&callee| tiers.records[callee].claim())
                .take(BATCH - batch.len()),
        );
    }
    compile_batch(tiers, compiler, &batch, "base")
}

/// Returns the code of the first function. `kind` is for the trace.
pub(super) fn compile_batch(
    tiers: &Tiers,
    compiler: &mut Compiler,
    batch: &[usize],
    kind: &str,
) -> Result<u64, CompileError> {
    let (began, module) = (Instant::now(), compiler.program.sibling());
    let copy = |&id: &usize| for_calls(tiers, compiler, &module, id);
    let functions = batch.iter().map(copy).collect::<Result<Vec<_>, _>>()?;
    let codes = tiers.install(&mut compiler.generator, module, &functions)?;
    for (&id, &code) in batch.iter().zip(&codes) {
        let record = &tiers.records[id];
        // Another thread may have been quicker. Where calls are to be optimized, they go on asking.
        if record.base_code.set(code).is_ok() && !record.has_stuck_loop() && !tiers.is_eager() {
            tiers.publish(id, code);
        }
    }
    trace(tiers, compiler, batch, kind, began);
    Ok(codes[0])
}

fn trace(runtime: &Runtime, compiler: &mut Compiler, batch: &[usize], kind: &str, began: Instant) {
    if runtime.trace.is_on() {
        let names: Vec<&str> = batch
            .iter()
            .map(|&id| runtime.functions[id].name.as_str())
            .collect();
        let size: usize = batch.iter().map(|&id| compiler.prepare(id)).sum();
        runtime.trace.compiled(
            kind,
            &names.join(", "),
            began,
            format_args!("{size} instructions"),
        );
    }
}

/// A function's base code, with its counters, and with an OSR point in each loop.
fn for_calls(
    tiers: &Tiers,
    compiler: &mut Compiler,
    module: &Module,
    id: usize,
) -> Result<ir::Value, CompileError> {
    compiler.prepare(id);
    let graph = Graph::new(compiler.definitions[id]);
    let has_osr = tiers.mode != Mode::Tiered { osr: false };
    let headers: Vec<Block> = graph.loop_headers().filter(|_| has_osr).collect();
    if !headers.is_empty() {
        compiler.infer_captures(id);
    }
    let (original, name) = (compiler.definitions[id], tiers.symbol(id, "base"));
    let function = compiler.import(module, id, &name);
    let own = graph.of_copy(function);
    let places = Places::of(function, &own);
    let profile = |exits| publish_profile(tiers, id, original, &graph, exits);
    if headers.is_empty() {
        counters::insert(function, places, profile(Vec::new())?);
        return Ok(function);
    }
    places.tag();
    let mut versions = versions_of(function)?;
    let exit = |header: Block| (header, way_out(&versions, own.block(header)));
    let profile = profile(headers.into_iter().map(exit).collect())?;
    open_loops(tiers, profile, &mut versions, module)?;
    // Its exits use only the arena, so it leaves nothing to free.
    let base = versions.base();
    let (code, _nothing) = versions.emit_last(base, host_module(**module), &name)?;
    counters::insert(emitted(code), Places::tagged_in(emitted(code)), profile);
    Ok(emitted(code))
}

/// The same code, for frames that come down.
pub(super) fn for_resumption(
    tiers: &Tiers,
    compiler: &mut Compiler,
    module: &Module,
    id: usize,
    resumption: &Resumption,
) -> Result<ir::Value, CompileError> {
    let profile = tiers.profile(id).expect("its base code has been compiled");
    let name = tiers.symbol(id, "down");
    let function = compiler.import(module, id, &tiers.symbol(id, "copy"));
    Places::of(function, &Graph::new(function)).tag();
    let mut versions = versions_of(function)?;
    function.erase_global();
    open_loops(tiers, profile, &mut versions, module)?;
    let code = emitted(versions.emit_resumption(resumption, host_module(**module), &name)?);
    counters::insert(code, Places::tagged_in(code), profile);
    Ok(code)
}

fn open_loops(
    tiers: &Tiers,
    profile: &Profile,
    versions: &mut Versions<'_>,
    module: &Module,
) -> Result<(), CompileError> {
    let address = |address: usize| host_value(module.types().address(address));
    for open in &profile.loops {
        let destination = match tiers.is_eager() {
            true => Destination::Lookup {
                function: address(tiers.executable.entries.leave_loop as usize),
                data: address(address_of(open.shared)),
            },
            false => Destination::Cell(address(address_of(&open.shared.continuation))),
        };
        versions.insert_exit(
            &open.exit,
            Condition::always().weights(1, 2000),
            destination,
        )?;
    }
    Ok(())
}

fn way_out(versions: &Versions<'_>, header: ir::Block) -> Option<Exit> {
    let point = versions.point(host_value(header.value()));
    let exit =
        point.and_then(|point| versions.exit(point, versions.base(), &[], Slots::CopiedByTarget));
    exit.inspect_err(|cause| log::debug!("a loop of {versions:?} cannot be left: {cause}"))
        .ok()
}

/// Another thread may have been quicker, and then its profile counts.
fn publish_profile<'a>(
    tiers: &'a Tiers,
    function: usize,
    original: ir::Value,
    graph: &Graph,
    exits: Vec<(Block, Option<Exit>)>,
) -> Result<&'a Profile, CompileError> {
    let new = Profile::new(tiers.arena, original, graph, exits)?;
    let profile = tiers.records[function].profile.get_or_init(|| new);
    for (index, open) in profile
        .loops
        .iter()
        .enumerate()
        .filter(|_| tiers.is_eager())
    {
        let from_loop = Some(index);
        tiers.expect(
            &open.shared.question,
            function,
            Request::Optimize(Job {
                function,
                from_loop,
            }),
        );
    }
    Ok(profile)
}
