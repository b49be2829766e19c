//! Decides what goes into the executable, and leaves the module fit to compile functions from.

use alacarte_ir::image::{Contents, Stub as StubPlace};
use alacarte_ir::{
    self as ir, Builder, Effort, Linkage, Module, Opcode, assembly, has_code_labels, number_labels,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::symbols::Listed;
use super::{Stub, elf};
use crate::arena::{PAGE, Sizes};
use crate::codegen::generator;

pub(crate) struct Division {
    /// Those that get a stub, by id.
    pub functions: Vec<Stubbed>,
    /// Those that are compiled into the executable, each with its name and the reason.
    pub native: Vec<(ir::Value, String, &'static str)>,
    /// The globals that generated code may refer to, in the order of the image's tables.
    listed: Vec<(ir::Value, Need)>,
    /// The functions that LLVM takes for the library's, and that the program defines itself.
    pub replaced: Vec<String>,
    /// The declaration that has the address of each `available_externally` function, and its body.
    pub bodies: FxHashMap<ir::Value, ir::Value>,
    pub(super) sizes: Sizes,
    /// Of the blank code in which the stubs lie.
    stub_bytes: u64,
    stub_alignment: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    Certain,
    /// A body that has not been read may take its address.
    Possible,
    /// LLVM may add a call to it.
    Library,
}

pub(crate) struct Stubbed {
    pub definition: ir::Value,
    /// What the user calls it. In the module it may have another name.
    pub name: String,
    pub(super) stub_offset: u64,
}

/// A zeroed variable from this size on lies beyond the arena, so that it cannot push that out of reach.
const LARGE: u64 = 16 << 20;

/// What both the JIT and a native build need done first.
pub fn normalize(module: &Module) -> Result<(), ir::Error> {
    module.strip_debug_info();
    split_coroutines(module)?;
    module.context().discard_value_names();
    if let Some(main) = module.function("main").filter(|f| !f.is_declaration()) {
        main.set_linkage(Linkage::LLVMExternalLinkage);
        if main.content_type().result().is_void() {
            give_status(main);
        }
    }
    Ok(())
}

pub(crate) fn has_coroutines(module: &Module) -> bool {
    (module.functions()).any(|function| function.borrowed_name().starts_with(b"llvm.coro."))
}

/// A coroutine has points only once it is split into ordinary functions.
pub fn split_coroutines(module: &Module) -> Result<(), ir::Error> {
    if !has_coroutines(module) {
        return Ok(());
    }
    // Without `mem2reg` first, a selector could end up in a coroutine's frame.
    module.run_passes(
        "coro-early,function(mem2reg),cgscc(coro-split),coro-cleanup",
        None,
    )
}

/// A `main` that returns nothing ends the program with 0.
fn give_status(main: ir::Value) {
    main.set_name("main.void");
    let builder = Builder::new(main.module());
    let parameters: Vec<_> = main.arguments().map(ir::Value::ty).collect();
    let outer = (builder.module).add_function("main", builder.types.int(32).function(&parameters));
    builder.at_end(outer.append_block(""));
    builder.call_function(main, &outer.arguments().collect::<Vec<_>>());
    builder.ret(builder.types.i32(0));
}

impl Division {
    /// `unread` is about how many instructions there are in the bodies that have not been read.
    pub fn new(module: &Module, unread: Option<usize>, is_woven: bool) -> Self {
        let (mut functions, mut native, mut bodies) =
            (Vec::new(), Vec::new(), FxHashMap::default());
        let mut instructions = unread.unwrap_or(0);
        // The first offset would make a stub and the blank code the same function to LLVM.
        let (mut stub_bytes, mut stub_alignment) = (Stub::SIZE, Stub::SIZE);
        for (definition, size, reason) in survey(module) {
            let name = definition.name();
            if definition.linkage() == Linkage::LLVMAvailableExternallyLinkage {
                bodies.insert(keep_for_calls(definition), definition);
            }
            if let Some(reason) = reason {
                native.push((definition, name, reason));
                continue;
            }
            // The labels in a table must be numbers before the table is linked.
            number_labels(definition);
            let own = u64::from(definition.alignment()).max(Stub::SIZE);
            let stub_offset = stub_bytes.next_multiple_of(own);
            (stub_bytes, stub_alignment) = (stub_offset + Stub::SIZE, stub_alignment.max(own));
            instructions += size;
            functions.push(Stubbed {
                definition,
                name,
                stub_offset,
            });
        }
        let large = module.variables().filter(|&each| is_large(each));
        large.for_each(ir::Value::set_large);
        let (listed, replaced) = list(module, unread.map(|_| &bodies));
        Self {
            sizes: Sizes::for_program(instructions, functions.len(), is_woven),
            functions,
            native,
            listed,
            replaced,
            bodies,
            stub_bytes,
            stub_alignment,
        }
    }

    /// The image, as an object file.
    pub fn image(&self, module: &Module) -> Result<Vec<u8>, ir::Error> {
        let stubs = self.functions.iter().map(|function| StubPlace {
            function: function.definition,
            offset: function.stub_offset,
        });
        let listed: Vec<_> = self.listed.iter().map(|&(global, _)| global).collect();
        let image = module.image(&Contents {
            stubs: &stubs.collect::<Vec<_>>(),
            stub_bytes: self.stub_bytes,
            stub_alignment: self.stub_alignment,
            listed: &listed,
            table_section: elf::TABLE,
            assembly: &own_assembly(&listed, self.sizes),
        });
        let resolvers: Vec<_> = module.ifuncs().map(|ifunc| ifunc.operand(0)).collect();
        let needs_optimizing = |&(function, ..): &(ir::Value, _, _)| {
            !function.has_attribute("naked") && !resolvers.contains(&function)
        };
        compile(image, self.native.iter().any(needs_optimizing))
    }

    /// From here on the module serves only to compile functions. Returns the names that they may use.
    pub fn detach(&mut self) -> Vec<Listed> {
        let describe = |(index, (global, need)): (usize, (ir::Value, Need))| Listed {
            is_thread_local: global.is_thread_local(),
            is_optional: need != Need::Certain,
            name: match need {
                Need::Library => take_away(global),
                Need::Possible => {
                    // If it is missing, code that wants it is an error, and does not get null.
                    global.set_linkage(Linkage::LLVMExternalLinkage);
                    detach(global, index)
                }
                Need::Certain => detach(global, index),
            },
        };
        let symbols = self.listed.drain(..).enumerate().map(describe).collect();
        (self.native.iter()).for_each(|(function, ..)| function.delete_body());
        symbols
    }
}

/// Each defined function with its size, and with the reason if it must be part of the executable.
pub fn survey(module: &Module) -> Vec<(ir::Value, usize, Option<&'static str>)> {
    let scan = |function: ir::Value| (function, function.size_and_assembly());
    let scanned: Vec<_> = module.defined_functions().map(scan).collect();
    let pieces = scanned.iter().flat_map(|(_, (_, pieces))| pieces);
    let mut macros: Vec<String> = assembly::macros(&module.assembly()).collect();
    macros.extend(pieces.flat_map(|piece| assembly::macros(&piece.text)));
    let resolvers: Vec<_> = module.ifuncs().map(|ifunc| ifunc.operand(0)).collect();
    let judge = |(function, (size, pieces)): (ir::Value, (usize, Vec<_>))| {
        (
            function,
            size,
            reason_to_be_native(function, &pieces, &macros, resolvers.contains(&function)),
        )
    };
    scanned.into_iter().map(judge).collect()
}

/// The body of an `available_externally` function is as good as the real one, whose address counts.
/// Returns the declaration of that.
fn keep_for_calls(function: ir::Value) -> ir::Value {
    let name = [&function.name_bytes()[..], b".inline"].concat();
    let declaration = function.split_off_address();
    function.set_name(name);
    function.set_linkage(Linkage::LLVMInternalLinkage);
    declaration
}

/// Why the function can have only one copy, which must be at its own address.
fn reason_to_be_native(
    function: ir::Value,
    pieces: &[ir::image::Assembly],
    macros: &[String],
    is_resolver: bool,
) -> Option<&'static str> {
    let has_own_section = (function.section()).is_some_and(|name| !name.starts_with(".text"));
    if function.has_attribute("naked") {
        Some("it is naked")
    } else if is_resolver {
        Some("it resolves an ifunc")
    } else if has_own_section {
        Some("it is in a section of its own")
    } else if function.has_data_in_code() || function.property("patchable-function-entry").is_some()
    {
        Some("there is data at its address")
    } else if has_code_labels(function) || has_idle_labels(function) {
        Some("it uses the address of a label as more than a place to go")
    } else if pieces.iter().any(|piece| piece.needs_folding) {
        Some("its assembly needs a constant")
    } else {
        let mut texts = pieces.iter().map(|piece| &piece.text);
        texts.find_map(|text| assembly::entanglement(text, macros))
    }
}

/// Labels that no computed goto can take are wanted as addresses.
fn has_idle_labels(function: ir::Value) -> bool {
    let jumps = |block: ir::Block| {
        let last = block.terminator();
        last.is_some_and(|last| last.is(Opcode::LLVMIndirectBr))
            && (block.value().is_used() || block == function.entry_block())
    };
    function.blocks().any(ir::Block::has_label) && !function.blocks().any(jumps)
}

fn is_large(variable: ir::Value) -> bool {
    let is_zeroed = |value: ir::Value| value == value.ty().zero();
    variable.initializer().is_some_and(is_zeroed)
        && variable.module().size_of(variable.content_type()) >= LARGE
        && !variable.is_thread_local()
        && variable.section().is_none()
}

/// The globals that generated code may refer to, and the names for [`Division::replaced`]. If not all
/// bodies have been read, `unread` has [`Division::bodies`].
fn list(
    module: &Module,
    unread: Option<&FxHashMap<ir::Value, ir::Value>>,
) -> (Vec<(ir::Value, Need)>, Vec<String>) {
    let objects = module.functions().chain(module.variables());
    let mut listed = Vec::new();
    for global in objects.chain(module.aliases()).chain(module.ifuncs()) {
        let name = global.name_bytes();
        if name.starts_with(b"llvm.") {
            continue;
        }
        if name.is_empty() {
            global.set_name("unnamed");
        }
        if global.is_thread_local() && global.is_local() {
            global.set_linkage(Linkage::LLVMInternalLinkage);
        }
        match unread {
            _ if is_defined_here(global) || global.is_used() => {
                listed.push((global, Need::Certain))
            }
            Some(bodies) if bodies.contains_key(&global) => {
                global.set_linkage(Linkage::LLVMExternalWeakLinkage);
                listed.push((global, Need::Possible));
            }
            Some(_) => listed.push((global, Need::Certain)),
            None => global.erase_global(),
        }
    }
    let mut replaced = Vec::new();
    // The linker warns of any reference to `gets`, which LLVM knows but never adds.
    let mut seen = FxHashSet::from_iter(["gets".to_owned()]);
    let ty = module.types().void().function(&[]);
    for name in module.library_calls() {
        let own = module.function(&name).or(module.variable(&name));
        if !seen.insert(name.clone()) {
            continue;
        } else if let Some(own) = own.filter(|own| own.is_local()) {
            // A local name must not capture the calls that LLVM adds.
            own.set_name(format!("{name}.local"));
        } else if module.has_global(&name) {
            replaced.extend(own.is_none_or(is_defined_here).then_some(name));
            continue;
        }
        let optional = module.add_function(&name, ty);
        optional.set_linkage(Linkage::LLVMExternalWeakLinkage);
        listed.push((optional, Need::Library));
    }
    (listed, replaced)
}

fn is_defined_here(global: ir::Value) -> bool {
    !global.is_declaration() && global.linkage() != Linkage::LLVMAvailableExternallyLinkage
}

/// Reserves the arena and the stubs' targets. For each thread-local there is an instruction, which
/// the linker leaves holding either its offset or the address of that.
fn own_assembly(listed: &[ir::Value], sizes: Sizes) -> String {
    let section = |name: &str, kind: &str, contents: &str| {
        format!(".pushsection {name}, {kind}\n{contents}.popsection\n")
    };
    let pages = |size: usize| format!(".balign {PAGE}\n.zero {size}\n");
    let probe = |variable: &ir::Value| {
        let name = variable.name().replace('\\', "\\\\").replace('"', "\\\"");
        let name = name.trim_start_matches('\x01');
        format!("movq \"{name}\"@gottpoff(%rip), %rax\n")
    };
    let thread_locals = listed.iter().filter(|global| global.is_thread_local());
    let probes: String = thread_locals.map(probe).collect();
    section(elf::ARENA, "\"awR\", @nobits", &pages(sizes.total()))
        + &section(elf::TARGETS, "\"awR\", @progbits", &pages(sizes.targets))
        + &section(elf::PROBES, "\"axR\", @progbits", &(probes + "ret\n"))
}

fn compile(image: Module, optimizes: bool) -> Result<Vec<u8>, ir::Error> {
    let effort = if optimizes {
        Effort::Thorough
    } else {
        Effort::Quick
    };
    let mut generator = generator(effort)?;
    if optimizes {
        image.run_passes("default<O2>", Some(generator.machine()))?;
    }
    generator.compile(image)
}

/// LLVM declares a library function itself, with the right type, when it needs it.
fn take_away(optional: ir::Value) -> Vec<u8> {
    let name = optional.name_bytes();
    optional.erase_global();
    name
}

/// Says how generated code is to reach `global`, and returns the name that it will use.
fn detach(mut global: ir::Value, index: usize) -> Vec<u8> {
    let (module, name) = (global.module(), global.name_bytes());
    // Generated names all have a dot, so none of the program's may keep one. Nor is a local function
    // what LLVM would take it for by its name.
    let is_plain = |&byte: &u8| byte.is_ascii_graphic() && byte != b'.';
    if global.is_local() || !name.iter().all(is_plain) {
        let names = (0..).map(|attempt| format!("{index}_{attempt}"));
        global.set_name(
            { names }
                .find(|name| !module.has_global(name))
                .unwrap_or_default(),
        );
    }
    if !global.is_function() && !global.is_variable() {
        let aliasee = global.operand(0);
        let is_fixed =
            !global.is_interposable() && aliasee.is_global() && !aliasee.is_interposable();
        if is_fixed && module.ifuncs().all(|ifunc| ifunc != global) {
            global.replace_all_uses(aliasee);
        }
        global = global.into_declaration();
    }
    if global.is_thread_local() {
        global.set_initial_exec();
    }
    let is_near = is_defined_here(global) && !(global.is_variable() && is_large(global));
    if !is_near {
        // Only with these linkages, and default visibility, may a global be far away.
        global.set_linkage(match global.is_local() {
            true => Linkage::LLVMExternalLinkage,
            false => global.linkage(),
        });
    }
    global.set_dso_local(is_near);
    global.name_bytes()
}
