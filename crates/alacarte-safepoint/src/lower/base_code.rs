//! Adds the code that frames go down to.
//!
//! Base calls what the optimized module still has. A function that is gone, or whose signature LLVM
//! has changed, gets a plain copy.

use alacarte_emit::{Area, MissingValues, Resumption};
use alacarte_ir::{self as ir, Builder, Linkage, Obstacle};
use rustc_hash::{FxHashMap, FxHashSet};

use super::exits::{Callback, Target};
use crate::model::{Base, Error, Registry, derived_name};
use crate::tend::is_in_tail;

/// A function of the unit, as base knows it.
pub(crate) struct Callable {
    /// What stands for it in the private module.
    pub proxy: ir::Value,
    /// Its base, there.
    pub body: ir::Value,
    /// Whether LLVM could have dropped calls of it before it drew conclusions from the rest.
    pub may_be_specialized: bool,
    /// Whether it is an `extern template`, for which `-O0` calls the library.
    pub is_elsewhere: bool,
}

/// A function that asks the host for the resumption that its area names, and runs that. It serves all bases
/// that return their results alike, since even so small a function takes the code generator long.
pub(super) fn asker(module: ir::ModuleRef, base: &Base, lookup: Callback) -> ir::Value {
    let (builder, own) = (Builder::new(module), base.view.function);
    let ty = (own.content_type().result()).function(&[builder.types.pointer()]);
    let function = module.add_function(derived_name(&base.name, "resume"), ty);
    let types = builder.at_end(function.append_block("")).types;
    let index = builder.offset(function.argument(0), Area::RESUMPTION);
    let arguments = [lookup.data, builder.load(types.int(32), index)];
    let found = builder.call(types.pointer(), lookup.function, &arguments);
    found.add_attribute("nounwind");
    let call = builder.call(
        function.content_type().result(),
        found,
        &[function.argument(0)],
    );
    call.set_tail(true);
    builder.ret(call);
    function.copy_target_from(own);
    function.set_linkage(Linkage::LLVMInternalLinkage);
    keep_plain(function);
    function
}

pub(super) fn emit(
    registry: &Registry,
    callables: &[Callable],
    targets: Vec<(&Base, Target)>,
) -> Result<(), Error> {
    if targets.is_empty() {
        return Ok(());
    }
    let mut linker = Linker {
        registry,
        callables: callables.iter().map(|each| (each.proxy, each)).collect(),
        copies: FxHashMap::default(),
        functions: Vec::new(),
        tail_callees: FxHashMap::default(),
    };
    for (base, target) in &targets {
        let resumption = Resumption {
            area: &target.area,
            copy: &base.view,
            target: &base.view,
            landing: &|point| point,
        };
        let function = resumption
            .emit(&target.function.name())
            .map_err(|MissingValues(_)| Error::Lost(format!("a value of `{}`", base.name)))?;
        linker.functions.push((function, base.view.function));
    }
    let mut next = 0;
    while let Some(&(function, body)) = linker.functions.get(next) {
        linker.direct_calls(function, body);
        function.set_linkage(Linkage::LLVMInternalLinkage);
        function.locate_calls();
        keep_plain(function);
        // A recursion that -O2 has made a loop of must not overflow in base either.
        if next >= targets.len() && linker.is_in_tail_cycle(body) {
            function.remove_attribute("optnone");
            registry.run("simplifycfg,tailcallelim", function);
        }
        next += 1;
    }
    let functions: Vec<_> = linker.functions.iter().map(|each| each.0).collect();
    let names: Vec<_> = targets
        .iter()
        .map(|(_, target)| target.function.name_bytes())
        .collect();
    export(registry, &functions)?;
    for (((_, target), &function), name) in targets.iter().zip(&functions).zip(names) {
        target.function.replace_all_uses(function);
        target.function.erase_global();
        function.set_name(name);
    }
    Ok(())
}

/// Moves `functions` from the private module to the optimized one.
pub(super) fn export(registry: &Registry, functions: &[ir::Value]) -> Result<(), Error> {
    let (private, module) = (&registry.private, registry.module);
    // The first function that is exported gets a name of the module's, so that is a blank.
    let blank = (private.module()).add_function("", module.types().void().function(&[]));
    let exported = private.export(&[&[blank], functions].concat(), module, "alacarte.blank");
    let blank = exported.map_err(|Obstacle(name)| Error::Lost(format!("`@{name}`")))?;
    blank.erase_global();
    Ok(())
}

/// Base is compiled as at `-O0`, whatever the host does with the module.
pub(super) fn keep_plain(function: ir::Value) {
    [
        "alwaysinline",
        "inlinehint",
        "optsize",
        "minsize",
        "optdebug",
        "hot",
    ]
    .iter()
    .for_each(|name| function.remove_attribute(name));
    ["optnone", "noinline", "cold"]
        .iter()
        .for_each(|name| function.add_attribute(name));
}

struct Linker<'a> {
    registry: &'a Registry,
    /// By proxy.
    callables: FxHashMap<ir::Value, &'a Callable>,
    /// By body.
    copies: FxHashMap<ir::Value, ir::Value>,
    /// Each with the body that it was made from.
    functions: Vec<(ir::Value, ir::Value)>,
    /// By body: those that it can reach by tail calls alone.
    tail_callees: FxHashMap<ir::Value, FxHashSet<ir::Value>>,
}

impl Linker<'_> {
    fn direct_calls(&mut self, function: ir::Value, body: ir::Value) {
        for call in function.instructions() {
            let Some(&callee) = call.callee().and_then(|callee| self.callables.get(&callee)) else {
                continue;
            };
            let survivor = self.registry.private.original(callee.proxy);
            let survivor =
                survivor.filter(|own| !own.is_declaration() && !callee.may_be_specialized);
            // With the flag raised, each round of such a recursion would leave two frames behind.
            let comes_round = self.tail_callees(body).contains(&callee.body)
                && self.tail_callees(callee.body).contains(&body);
            match survivor.filter(|own| !comes_round || own.is_interposable()) {
                Some(own) if own.calling_convention() == callee.body.calling_convention() => {}
                Some(own) => call.set_calling_convention(own.calling_convention()),
                None => call.set_callee(*self.copies.entry(callee.body).or_insert_with(|| {
                    let (copy, name) = (callee.body.clone_function(), callee.body.name());
                    // Only the copy leaves the private module.
                    callee.body.set_name("");
                    copy.set_name(name);
                    self.functions.push((copy, callee.body));
                    copy
                })),
            }
        }
    }

    fn is_in_tail_cycle(&mut self, body: ir::Value) -> bool {
        self.tail_callees(body).contains(&body)
    }

    fn tail_callees(&mut self, body: ir::Value) -> &FxHashSet<ir::Value> {
        self.tail_callees.entry(body).or_insert_with(|| {
            let (mut work, mut seen) = (vec![body], FxHashSet::default());
            while let Some(caller) = work.pop() {
                let callee = |call: ir::Value| {
                    let callee = self.callables.get(&call.callee()?)?;
                    is_in_tail(call).then_some(callee.body)
                };
                work.extend(
                    caller
                        .instructions()
                        .filter_map(callee)
                        .filter(|&each| seen.insert(each)),
                );
            }
            seen
        })
    }
}
