//! Base code: instant where it can be, with counters and open OSR points.

use std::sync::atomic::Ordering::Release;
use std::time::Instant;

use alacarte_cfg::Block;
use alacarte_ir::{self as ir, Graph, Module, ModuleRef};
use alacarte_llvm::{
    Condition, Destination, Exit, InstantFrame, Probes, Resumption, Slots, Versions,
};

use super::counters::{self, Places};
use super::profile::Profile;
use super::state::{Job, Request, Tiers};
use crate::host::{emitted, host_module, host_value, versions_of};
use crate::runtime::Answer;
use crate::{CompileError, Compiler, Mode, Runtime, address_of};

/// The address of new base code, and why LLVM has had to make it.
struct Made(u64, Option<String>);

/// Compiles and publishes a function with no counters, for a mode that has no tiers.
pub fn compile_plain(runtime: &Runtime, compiler: &mut Compiler, id: usize) -> Answer {
    let (began, name) = (Instant::now(), runtime.symbol(id, "base"));
    let size = compiler.prepare(id);
    let made = match runtime.install_instant(compiler.definitions[id], &name, &Probes::default())? {
        Ok((code, _)) => Made(code, None),
        Err(reason) => {
            let module = compiler.program.sibling();
            let function = compiler.import(&module, id, &name);
            by_llvm(runtime, compiler, module, function, reason)?
        }
    };
    runtime.publish(id, made.0);
    Ok(trace(
        runtime,
        id,
        began,
        format_args!("{size} instructions"),
        made,
    ))
}

/// Compiles a function for its first call. Only the thread that answers the program does this.
pub(super) fn compile(tiers: &Tiers, compiler: &mut Compiler, id: usize) -> Answer {
    let (began, name) = (Instant::now(), tiers.symbol(id, "base"));
    compiler.read(id)?;
    let size = compiler.prepare(id);
    let (function, record) = (compiler.definitions[id], &tiers.records[id]);
    let (graph, has_osr) = (
        Graph::new(function),
        tiers.mode != Mode::Tiered { osr: false },
    );
    let mut profile = Profile::new(tiers.arena, compiler, &graph, has_osr)?;
    // No probe can leave a loop that begins with a landing pad.
    let probes = probes(tiers, &profile, function, &graph).ok();
    let instant = probes.map(|probes| tiers.install_instant(function, &name, &probes));
    let made = match instant.transpose()? {
        Some(Ok((code, frame))) => {
            profile.frame = Some(frame);
            Made(code, None)
        }
        _ => with_probes_as_ir(tiers, compiler, (id, &name), &mut profile)?,
    };
    let profile = record.profile.get_or_init(|| profile);
    for (index, open) in profile
        .loops
        .iter()
        .enumerate()
        .filter(|_| tiers.is_eager())
    {
        let job = Job {
            function: id,
            from_loop: Some(index),
        };
        tiers.expect(&open.shared.question, id, Request::Optimize(job));
    }
    record.base_code.store(made.0, Release);
    // Where calls are to be optimized, they go on asking.
    if !profile.has_stuck_loop && !tiers.is_eager() {
        tiers.publish(id, made.0);
    }
    Ok(trace(
        tiers,
        id,
        began,
        format_args!("{size} instructions"),
        made,
    ))
}

fn probes(
    tiers: &Tiers,
    profile: &Profile,
    function: ir::Value,
    graph: &Graph,
) -> Result<Probes, CompileError> {
    let (mut probes, block) = (Probes::default(), |block: Block| {
        host_value(graph.block(block).value())
    });
    for counted in profile.counted_blocks() {
        probes.count(block(counted), profile.counter(counted).as_ptr() as usize)?;
    }
    if !profile.calls.is_empty() {
        for (call, seen) in super::profile::indirect_calls(function).zip(profile.calls) {
            probes.watch(host_value(call), address_of(seen))?;
        }
    }
    for open in &profile.loops {
        let (header, leave) = (
            block(open.header),
            tiers.executable.entries.leave_loop as usize,
        );
        match tiers.is_eager() {
            true => probes.exit_by_lookup(header, leave, address_of(open.shared))?,
            false => probes.exit_by_cell(header, address_of(&open.shared.continuation))?,
        }
    }
    Ok(probes)
}

/// For a function whose exits or whose code the instant back end has declined.
fn with_probes_as_ir(
    tiers: &Tiers,
    compiler: &mut Compiler,
    (id, name): (usize, &str),
    profile: &mut Profile,
) -> Result<Made, CompileError> {
    let module = compiler.program.sibling();
    if !profile.loops.is_empty() {
        compiler.infer_captures(id);
    }
    let mut function = compiler.import(&module, id, name);
    let graph = Graph::new(function);
    Places::of(function, &graph).tag();
    if !profile.loops.is_empty() {
        let versions = versions_of(function)?;
        profile.keep_loops(ways_out(&versions, &graph, profile));
        let exits = profile.exits.get().map_or(&[][..], Vec::as_slice);
        function = with_exits(tiers, (profile, exits), versions, (*module, name))?;
    }
    counters::insert(function, Places::tagged_in(function), profile);
    install(tiers, compiler, module, function)
}

/// Makes the base code of a function for frames that come down.
pub(super) fn resume(
    tiers: &Tiers,
    compiler: &mut Compiler,
    id: usize,
    resumption: &Resumption,
) -> Answer {
    // A callee may have been inlined before it ever ran.
    if tiers.profile(id).is_none() {
        compile(tiers, compiler, id)?;
    }
    let (began, module) = (Instant::now(), compiler.program.sibling());
    let profile = tiers.profile(id).expect("its base code has been compiled");
    let exits = exits(tiers, compiler, id, profile)?;
    let function = compiler.import(&module, id, &tiers.symbol(id, "copy"));
    Places::of(function, &Graph::new(function)).tag();
    let mut versions = versions_of(function)?;
    function.erase_global();
    open_loops(tiers, profile, exits, &mut versions, &module)?;
    let code = emitted(versions.emit_resumption(
        resumption,
        host_module(*module),
        &tiers.symbol(id, "down"),
    )?);
    drop(versions);
    counters::insert(code, Places::tagged_in(code), profile);
    let made = install(tiers, compiler, module, code)?;
    Ok(trace(
        tiers,
        id,
        began,
        format_args!("for frames that go down"),
        made,
    ))
}

/// The exit of each loop. Those of instant code are described only now.
pub(super) fn exits<'a>(
    tiers: &Tiers,
    compiler: &mut Compiler,
    id: usize,
    profile: &'a Profile,
) -> Result<&'a [Option<Exit>], CompileError> {
    if profile.exits.get().is_none() && !profile.loops.is_empty() {
        compiler.infer_captures(id);
        let module = compiler.program.sibling();
        let function = compiler.import(&module, id, &tiers.symbol(id, "copy"));
        let graph = Graph::new(function);
        // If another thread has been quicker, its exits count.
        _ = profile
            .exits
            .set(ways_out(&versions_of(function)?, &graph, profile));
    }
    Ok(profile.exits.get().map_or(&[], Vec::as_slice))
}

fn ways_out(versions: &Versions<'_>, graph: &Graph, profile: &Profile) -> Vec<Option<Exit>> {
    let describe = |header: Block, frame: Option<&InstantFrame>| {
        let point = versions.point(host_value(graph.block(header).value()))?;
        match frame {
            Some(frame) => versions.exit_from(frame, point, Slots::CopiedByTarget),
            None => versions.exit(point, versions.base(), &[], Slots::CopiedByTarget),
        }
    };
    let exits = (profile.loops.iter()).map(|open| describe(open.header, profile.frame.as_ref()));
    let note = |cause: &_| log::debug!("a loop of {versions:?} cannot be left: {cause}");
    exits.map(|exit| exit.inspect_err(note).ok()).collect()
}

/// Emits base with an exit in each loop. Those use only the arena, so it leaves nothing to free.
pub(super) fn with_exits(
    tiers: &Tiers,
    (profile, exits): (&Profile, &[Option<Exit>]),
    mut versions: Versions<'_>,
    (module, name): (ModuleRef, &str),
) -> Result<ir::Value, CompileError> {
    open_loops(tiers, profile, exits, &mut versions, &module)?;
    let base = versions.base();
    Ok(emitted(
        versions.emit_last(base, host_module(module), name)?.0,
    ))
}

fn open_loops(
    tiers: &Tiers,
    profile: &Profile,
    exits: &[Option<Exit>],
    versions: &mut Versions<'_>,
    module: &ModuleRef,
) -> Result<(), CompileError> {
    let address = |address: usize| host_value(module.types().address(address));
    for (open, exit) in profile.loops.iter().zip(exits) {
        let destination = match tiers.is_eager() {
            true => Destination::Lookup {
                function: address(tiers.executable.entries.leave_loop as usize),
                data: address(address_of(open.shared)),
            },
            false => Destination::Cell(address(address_of(&open.shared.continuation))),
        };
        if let Some(exit) = exit {
            versions.insert_exit(exit, Condition::always().weights(1, 2000), destination)?;
        }
    }
    Ok(())
}

/// `function` has its counters and exits as IR.
fn install(
    runtime: &Runtime,
    compiler: &mut Compiler,
    module: Module,
    function: ir::Value,
) -> Result<Made, CompileError> {
    match runtime.install_instant(function, &function.name(), &Probes::default())? {
        Ok((code, _)) => Ok(Made(code, None)),
        Err(reason) => by_llvm(runtime, compiler, module, function, reason),
    }
}

fn by_llvm(
    runtime: &Runtime,
    compiler: &mut Compiler,
    module: Module,
    function: ir::Value,
    reason: String,
) -> Result<Made, CompileError> {
    let codes = runtime.install(compiler.quick_generator()?, module, &[function])?;
    Ok(Made(codes[0], Some(reason)))
}

fn trace(
    runtime: &Runtime,
    id: usize,
    began: Instant,
    what: std::fmt::Arguments<'_>,
    Made(code, reason): Made,
) -> u64 {
    let how = reason.map_or(String::new(), |reason| {
        format!(", by LLVM since {}", reason.escape_debug())
    });
    (runtime.trace).compiled(
        "base",
        &runtime.functions[id].name,
        began,
        format_args!("{what}{how}"),
    );
    code
}
