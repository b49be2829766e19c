//! Generates code. Everything here ruins the program, so it runs only in a copy of the process.

use std::collections::HashSet;
use std::sync::atomic::AtomicU64;

use alacarte_emit::is_continuation;
use alacarte_ir::{self as ir, Builder, Effort, Generator, Linkage, Machine, Module, Opcode};
use anyhow::{Error, Result};
use serde::{Deserialize, Serialize};

use super::Call;

/// Generated code counts here. Every copy of the process has it at the same address.
pub(super) static TRANSITIONS: AtomicU64 = AtomicU64::new(0);

/// An object file with a call and all that it can reach, less what was linked before.
#[derive(Serialize, Deserialize)]
pub(super) struct Unit {
    pub object: Vec<u8>,
    /// The function that makes the call from a frame.
    pub entry: String,
    /// The function that runs the program's constructors, in the first unit.
    pub constructor: Option<String>,
    pub defined: Vec<Vec<u8>>,
    /// What it cannot do without and does not define.
    pub needed: Vec<Vec<u8>>,
}

pub(crate) fn assembly(program: &Module, function: ir::Value) -> Result<String> {
    program.strip_debug_info();
    let alone = program.sibling();
    alone
        .add_function(function.name_bytes(), function.content_type())
        .copy_body_from(function);
    let text = Generator::of_assembly(machine()?)?.compile(alone)?;
    Ok(String::from_utf8_lossy(&text).into_owned())
}

pub(super) fn unit(program: &Module, call: &Call, linked: &HashSet<Vec<u8>>) -> Result<Unit> {
    program.strip_debug_info();
    let entry = add_root(
        program,
        &format!("alacarte.call.{}", linked.len()),
        |builder, frame| call.emit(builder, frame),
    );
    let constructor = linked.is_empty().then(|| {
        add_root(program, "alacarte.construct", |builder, _| {
            for function in constructors(program) {
                builder.call(builder.types.void(), function, &[]);
            }
        })
    });
    let roots: Vec<_> = constructor.into_iter().chain([entry]).collect();
    keep_reachable(program, &roots, linked)?;
    count_transitions(program);

    let (mut defined, mut needed) = (Vec::new(), Vec::new());
    for global in program.symbols().filter(|global| !global.is_intrinsic()) {
        let name = global.name_bytes();
        if global.linkage() != Linkage::LLVMExternalWeakLinkage {
            global.set_linkage(Linkage::LLVMExternalLinkage);
            match global.is_declaration() {
                false => defined.push(name),
                true if linked.contains(&name) || !program.assembly().is_empty() => {}
                true => needed.push(name),
            }
        }
        global.set_dso_local(false);
    }
    if !linked.is_empty() {
        program.copy_assembly_from(*program.sibling());
    }
    let copy = program.context().parse("program", &program.bitcode())?;
    let object = Generator::new(machine()?).and_then(|mut generator| generator.compile(copy));
    Ok(Unit {
        object: object?,
        entry: entry.name(),
        constructor: constructor.map(ir::Value::name),
        defined,
        needed,
    })
}

fn machine() -> Result<Machine> {
    Machine::for_jit(Effort::Thorough).map_err(Error::msg)
}

/// Adds a `void (ptr)`. It has no unwind information, so an exception that nothing catches ends there.
fn add_root(program: &Module, name: &str, body: impl FnOnce(&Builder, ir::Value)) -> ir::Value {
    let builder = Builder::new(**program);
    let root = program.add_function(
        name,
        builder.types.void().function(&[builder.types.pointer()]),
    );
    root.add_attribute("nounwind");
    body(builder.at_end(root.append_block("")), root.argument(0));
    builder.ret_void();
    root
}

fn constructors(program: &Module) -> Vec<ir::Value> {
    let list = program
        .variable("llvm.global_ctors")
        .and_then(ir::Value::initializer);
    let mut entries: Vec<_> = list.into_iter().flat_map(ir::Value::operands).collect();
    entries.sort_by_key(|entry| entry.element(0).and_then(ir::Value::as_integer));
    entries
        .iter()
        .filter_map(|entry| entry.element(1))
        .collect()
}

fn keep_reachable(program: &Module, roots: &[ir::Value], linked: &HashSet<Vec<u8>>) -> Result<()> {
    for alias in program.aliases() {
        alias.replace_all_uses(alias.operand(0));
        alias.set_linkage(Linkage::LLVMInternalLinkage);
    }
    for global in program
        .symbols()
        .filter(|global| !global.is_declaration() && !roots.contains(global))
    {
        let name = global.name_bytes();
        if name.starts_with(b"llvm.") {
            global.erase_global();
        } else if !linked.contains(&name) {
            global.set_linkage(Linkage::LLVMInternalLinkage);
        } else {
            if global.is_function() {
                global.delete_body();
            } else {
                global.set_initializer(None);
            }
            global.set_linkage(Linkage::LLVMExternalLinkage);
        }
    }
    program.run_passes("globaldce", None).map_err(Error::msg)
}

fn count_transitions(program: &Module) {
    let builder = Builder::new(**program);
    let (counter, one) = (
        builder.types.address(TRANSITIONS.as_ptr() as usize),
        builder.types.i64(1),
    );
    let continuations = program
        .defined_functions()
        .filter(|&function| is_continuation(function));
    for first in continuations.filter_map(|function| function.instructions().next()) {
        let count = builder.before(first).load(one.ty(), counter);
        builder.store(builder.binary(Opcode::LLVMAdd, count, one), counter);
    }
}
