//! Rewrites what only a static linker, or only a whole module, could make sense of.

use alacarte_llvm::internal::number_labels;
use alacarte_llvm::ir::{self, Builder, Linkage, Module, ModuleRef};
use rustc_hash::FxHashMap;

use super::libraries::{Libraries, thread_local_address};

pub(super) struct Normal {
    /// By ascending priority.
    pub constructors: Vec<ir::Value>,
    pub destructors: Vec<ir::Value>,
    /// The declaration that stands for each ifunc, and its resolver.
    pub ifuncs: FxHashMap<ir::Value, ir::Value>,
}

/// The defined function that has `name`, or that an alias of that name stands for.
pub(super) fn resolve(module: ModuleRef, name: &str) -> Option<ir::Value> {
    let aliased = || {
        module
            .aliases()
            .find(|alias| alias.name() == name)
            .map(|alias| alias.operand(0))
    };
    module
        .function(name)
        .or_else(aliased)
        .filter(|found| found.is_function() && !found.is_declaration())
}

pub(super) fn normalize(module: &Module, libraries: &Libraries) -> Result<Normal, String> {
    module.strip_debug_info();
    if module
        .functions()
        .any(|function| function.is_intrinsic() && function.name().starts_with("llvm.coro."))
    {
        module.run_passes("coro-early,cgscc(coro-split),coro-cleanup", None)?;
    }
    module.context().discard_value_names();
    module
        .aliases()
        .for_each(|alias| alias.replace_all_uses(alias.operand(0)));
    let mut ifuncs = FxHashMap::default();
    for ifunc in module.ifuncs() {
        let (name, stand_in) = (
            ifunc.name_bytes(),
            module.add_function("", ifunc.content_type()),
        );
        ifuncs.insert(stand_in, ifunc.operand(0));
        ifunc.replace_all_uses(stand_in);
        ifunc.erase_global();
        stand_in.set_name(name);
    }
    let constructors = take_list(**module, "llvm.global_ctors", ".init_array");
    let destructors = take_list(**module, "llvm.global_dtors", ".fini_array");
    module
        .variables()
        .filter(|variable| variable.name_bytes().starts_with(b"llvm."))
        .for_each(ir::Value::erase_global);
    for (number, global) in module.functions().chain(module.variables()).enumerate() {
        externalize(global, number, libraries);
    }
    // The labels in a table must be numbers before the table is linked.
    module.defined_functions().for_each(number_labels);
    module
        .variables()
        .filter(|v| v.is_declaration() && v.is_thread_local())
        .for_each(borrow_thread_local);
    Ok(Normal {
        constructors,
        destructors,
        ifuncs,
    })
}

/// The functions in one of LLVM's lists, and those that the program put in its section by hand.
fn take_list(module: ModuleRef, name: &str, section: &str) -> Vec<ir::Value> {
    const DEFAULT_PRIORITY: u64 = 65535;
    let list = module.variable(name).and_then(ir::Value::initializer);
    let entries = list.into_iter().flat_map(ir::Value::operands);
    let mut entries: Vec<_> = entries
        .filter_map(|entry| Some((entry.element(0)?.as_integer()?, entry.element(1)?)))
        .collect();
    for variable in module.variables() {
        if let Some(suffix) = variable
            .section()
            .as_deref()
            .and_then(|own| own.strip_prefix(section))
        {
            let priority = suffix
                .trim_start_matches('.')
                .parse()
                .unwrap_or(DEFAULT_PRIORITY);
            let listed = |value: ir::Value| {
                if value.is_function() {
                    vec![value]
                } else {
                    value.operands().collect()
                }
            };
            entries.extend(
                variable
                    .initializer()
                    .into_iter()
                    .flat_map(listed)
                    .map(|function| (priority, function)),
            );
            variable.set_section("");
        }
    }
    entries.sort_by_key(|&(priority, _)| priority);
    entries.into_iter().map(|(_, function)| function).collect()
}

fn externalize(global: ir::Value, number: usize, libraries: &Libraries) {
    let name = global.name_bytes();
    // This mark asks for no mangling, and on ELF there is none.
    if let Some(bare) = name.strip_prefix(b"\x01") {
        let module = global.module();
        match module.function(bare).or_else(|| module.variable(bare)) {
            Some(same) if global.is_declaration() => global.replace_all_uses(same),
            Some(same) if same.is_declaration() => {
                same.replace_all_uses(global);
                same.set_name(format!("unused.{number}"));
                global.set_name(bare);
            }
            _ => global.set_name(bare),
        }
    }
    if global.linkage() == Linkage::LLVMAvailableExternallyLinkage
        && global.is_variable()
        && libraries.find(&name).is_some()
    {
        global.set_initializer(None);
    }
    if !global.is_declaration() {
        // A local name must not capture the library calls that code generation adds.
        if name.is_empty() || name.starts_with(b".L") {
            global.set_name(format!("unnamed.{number}"));
        } else if global.is_local() && !name.contains(&b'.') && libraries.find(&name).is_some() {
            global.set_name([&name[..], b".local"].concat());
        }
    }
    let is_weak = global.linkage() == Linkage::LLVMExternalWeakLinkage;
    global.set_linkage(if is_weak {
        Linkage::LLVMExternalWeakLinkage
    } else {
        Linkage::LLVMExternalLinkage
    });
    global.set_dso_local(false);
}

/// The program's own thread-locals are emulated, but a library's are real: ask the dynamic linker.
fn borrow_thread_local(variable: ir::Value) {
    let builder = Builder::new(variable.module());
    let name = builder.types.c_string(&variable.name_bytes());
    let holder = builder.module.add_variable("thread.local.name", name.ty());
    holder.set_initializer(Some(name));
    let lookup = builder
        .types
        .address(thread_local_address as *const () as usize);
    for user in variable
        .users()
        .filter(|user| user.calls_intrinsic("threadlocal.address"))
        .collect::<Vec<_>>()
    {
        user.replace_all_uses(builder.before(user).call(user.ty(), lookup, &[holder]));
        user.erase_instruction();
    }
}
