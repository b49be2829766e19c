//! Keeps the optimizer from learning, across functions, what would not hold once base runs.
//!
//! Base is out of the module while that is optimized, so each global that it may need is held for it.
//! Beyond that, base is the same program, and what LLVM learns of a function holds for base too.
//! Under assumptions it is not:
//!
//! ```llvm
//! define internal i64 @divisor() { ret i64 8 }   ; the code that is left; base may return 9
//! ```
//!
//! There each function is made one that the linker might replace. LLVM still inlines it, but its
//! callers learn nothing of it and wait for its real result. A debugger can change any variable and any
//! result, so the same goes for it, and no variable is taken for a constant.

use alacarte_ir::{self as ir, Builder, Linkage, ModuleRef, Usage};

use super::function::Function;
use super::marking::forbid_inlining;
use super::variables::is_users;
use crate::model::{Audience, Registry};

/// The function attribute that has the linkage to go back to.
const LINKAGE: &str = "alacarte-linkage";
const LINKAGES: [(&str, Linkage, Linkage); 3] = [
    (
        "external",
        Linkage::LLVMExternalLinkage,
        Linkage::LLVMWeakODRLinkage,
    ),
    (
        "internal",
        Linkage::LLVMInternalLinkage,
        Linkage::LLVMLinkOnceODRLinkage,
    ),
    (
        "private",
        Linkage::LLVMPrivateLinkage,
        Linkage::LLVMLinkOnceODRLinkage,
    ),
];

pub(crate) struct Anchors {
    retained: Vec<ir::Value>,
    /// A function that reads each variable whose address is not taken, which leaves alias analysis
    /// what it knows of those.
    pub reader: ir::Value,
}

impl Anchors {
    pub fn new(registry: &Registry, functions: &[Function], is_faithful: bool) -> Self {
        let (module, mut retained) = (registry.module, registry.own_functions().to_vec());
        let is_debugged = registry.audience == Audience::Debugger;
        let builder = Builder::new(module);
        let reader = module.add_function("alacarte.anchors", builder.types.void().function(&[]));
        ["optnone", "noinline"]
            .iter()
            .for_each(|name| reader.add_attribute(name));
        builder.at_end(reader.append_block(""));
        let others = module
            .variables()
            .chain(module.aliases())
            .chain(module.ifuncs());
        for global in others.filter(|global| global.is_discardable()) {
            let is_own =
                is_faithful && global.is_variable() && global.is_local() && !global.is_read_only();
            match is_own.then(|| global.usage()) {
                Some(usage @ (Usage::Written | Usage::Read))
                    if is_debugged || matches!(usage, Usage::Written) =>
                {
                    builder.load(builder.types.int(8), global).set_volatile();
                }
                Some(Usage::Read) if global.section().is_none() && !global.is_thread_local() => {
                    global.set_read_only();
                    retained.push(global);
                }
                _ => retained.push(global),
            }
        }
        builder.ret_void();
        for Function {
            view,
            refusal,
            is_dispensable,
            ..
        } in functions
        {
            let function = view.function;
            // A frame of base would otherwise run such a loop unoptimized, breakpoint or not.
            let is_worth_a_copy = is_debugged
                && is_users(function)
                && view
                    .ssa
                    .blocks()
                    .any(|block| view.ssa.is_loop_header(block));
            let is_needed = refusal.is_some() && !is_dispensable
                || function.is_address_taken()
                || is_worth_a_copy;
            if function.is_discardable() && is_needed {
                retained.push(function);
            }
            // A call that LLVM adds has no bundle, and a guard that came in by it could not leave.
            let is_foreign = function.linkage() == Linkage::LLVMAvailableExternallyLinkage;
            if !is_faithful && !is_foreign && registry.engine.is_library_function(function) {
                forbid_inlining(function);
            }
            if is_debugged {
                // LLVM concludes nothing from the body of such a function, whatever its linkage.
                if LINKAGES.iter().any(|each| each.1 == function.linkage()) {
                    function.add_attribute("nobuiltin");
                }
                continue;
            }
            // LLVM would drop unused parts of a result, and an exit could not tell which.
            if !is_faithful
                || function.is_local() && function.content_type().result().is_aggregate()
            {
                make_inexact(function);
            }
        }
        // The list holds nothing that has no name.
        (retained.iter().filter(|each| each.name_bytes().is_empty()))
            .for_each(|each| each.set_name("unnamed"));
        Self {
            retained: module.retain(retained),
            reader,
        }
    }

    pub fn release(self, module: ModuleRef) {
        module.release(&self.retained);
        self.reader.erase_global();
        for function in module.functions() {
            let name = function.property(LINKAGE);
            if let Some(&(_, own, _)) = LINKAGES.iter().find(|each| Some(each.0) == name.as_deref())
            {
                function.set_linkage_only(own);
                function.remove_property(LINKAGE);
            }
        }
    }

    pub fn add_entry(entry: ir::Value) {
        make_inexact(entry);
    }
}

fn make_inexact(function: ir::Value) {
    if let Some(&(name, _, inexact)) = LINKAGES.iter().find(|each| each.1 == function.linkage()) {
        function.set_property(LINKAGE, name);
        function.set_linkage_only(inexact);
    }
}
