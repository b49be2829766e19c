//! A version that all of `-O2` has made, with the callees that it has inlined.
//!
//! Each of its safepoints counts a word of the program down, and is armed by giving that a start.

use std::collections::BTreeMap;

use alacarte_emit::CONTINUATION;
use alacarte_ir::{self as ir, Builder, Linkage, Module, ModuleRef, Opcode};
use alacarte_observe::{Listing, View, name_values};
use alacarte_safepoint::{Callback, Level, Lowering, Optimized, Poll, State, Unit};
use anyhow::{Context, Result};

pub struct Stock {
    pub name: String,
    pub parent: String,
    pub level: Level,
    /// Without the exits.
    pub instructions: usize,
    /// With the number of each point, and the state of each safepoint.
    pub listing: String,
    /// By the number of its point: each safepoint's number, and its state as text.
    safepoints: BTreeMap<usize, (u32, String)>,
    /// The points that are armed, each with how many arrivals lie between its firings.
    pub armed: BTreeMap<usize, u32>,
}

impl Stock {
    /// Adds the function `name` to `program`, with what it calls that is not the program's own.
    pub(crate) fn new(program: &Module, parent: &str, level: Level, name: &str) -> Result<Self> {
        let copy = program.context().parse("program", &program.bitcode())?;
        let function = isolate(&copy, parent)?;
        let optimized = Unit::polling(*copy, |_| None).optimize(level)?;
        function.set_name(name);
        let stock = Self::describe(&optimized, function, parent, level);
        let count = optimized.safepoints.len();
        optimized.lower(&countdowns(*copy, name, count))?;
        for own in copy.defined_functions().filter(|&each| each != function) {
            own.set_name(format!("{name}.{}", own.name()));
        }
        // The copy refers to all that the program has by name.
        let locals: Vec<_> = program
            .symbols()
            .filter(|each| each.is_local())
            .map(|each| (each.name_bytes(), each.linkage()))
            .collect();
        let set_linkages = |linkage: fn(Linkage) -> Linkage| {
            for (name, own) in &locals {
                program
                    .symbol(name)
                    .inspect(|global| global.set_linkage_only(linkage(*own)));
            }
        };
        set_linkages(|_| Linkage::LLVMExternalLinkage);
        program.link(copy)?;
        set_linkages(|own| own);
        Ok(stock)
    }

    fn describe(optimized: &Optimized, function: ir::Value, parent: &str, level: Level) -> Self {
        name_values(function);
        let (view, name, bases) = (View::read(function), function.name(), optimized.listings());
        let (opt, is_own) = (Listing::new(&view, &name), |marker: ir::Value| {
            marker.owner() == Some(function)
        });
        let mut safepoints = BTreeMap::new();
        for (safepoint, number) in optimized
            .safepoints
            .iter()
            .zip(0..)
            .filter(|each| is_own(each.0.marker))
        {
            let state = State::of(optimized, safepoint, &opt, &bases);
            let text = format!(
                "from {name}:{} ({})\n{}",
                state.point,
                state.cause,
                state.text("")
            );
            safepoints.insert(state.point, (number, text));
        }
        let own = optimized.by_function().find(|own| is_own(own[0].marker));
        Self {
            listing: optimized.listing(&opt, own.unwrap_or_default(), &bases),
            parent: parent.to_owned(),
            level,
            instructions: view.size().0,
            safepoints,
            armed: BTreeMap::new(),
            name: name.clone(),
        }
    }

    /// The state of a safepoint, as text.
    pub fn plan(&self, point: &str) -> Result<&str> {
        Ok(&self.safepoints[&self.find(point)?].1)
    }

    pub(crate) fn arm(&mut self, program: &Module, point: &str, every: u32) -> Result<()> {
        let point = self.find(point)?;
        self.armed.insert(point, every);
        for table in TABLES.map(|table| program.variable(format!("{}.{table}", self.name))) {
            let table = table.context("its counters have gone")?;
            let mut words = vec![0; (program.size_of(table.content_type()) / 8) as usize];
            for (point, &every) in &self.armed {
                words[self.safepoints[point].0 as usize] = every.into();
            }
            table.set_initializer(Some(program.types().words(&words)));
        }
        Ok(())
    }

    fn find(&self, point: &str) -> Result<usize> {
        let found = point
            .parse()
            .ok()
            .filter(|number| self.safepoints.contains_key(number));
        found.with_context(|| {
            format!(
                "`{point}` is not the number of a safepoint; `map {}` shows them",
                self.name
            )
        })
    }
}

/// The words that count down, and what each starts from.
const TABLES: [&str; 2] = ["arrivals", "periods"];

/// Makes a copy of the program define only `parent`, which is returned, and what that calls directly.
fn isolate(copy: &Module, parent: &str) -> Result<ir::Value> {
    copy.strip_debug_info();
    copy.copy_assembly_from(*copy.sibling());
    for alias in copy.aliases() {
        alias.replace_all_uses(alias.operand(0));
        alias.set_linkage(Linkage::LLVMInternalLinkage);
    }
    for variable in copy.variables() {
        if variable.name_bytes().starts_with(b"llvm.") {
            variable.erase_global();
        } else if variable.is_read_only()
            && !variable.is_declaration()
            && !variable.is_interposable()
        {
            variable.set_linkage(Linkage::LLVMAvailableExternallyLinkage);
        } else if !variable.is_declaration() {
            variable.set_initializer(None);
            variable.set_linkage(Linkage::LLVMExternalLinkage);
        }
    }
    let root = copy.function(parent).context("it is not defined")?;
    for function in copy.defined_functions().collect::<Vec<_>>() {
        let own = function.name();
        function
            .split_off_address()
            .set_linkage(Linkage::LLVMExternalLinkage);
        function.set_linkage(Linkage::LLVMInternalLinkage);
        function.set_name(format!("{own}.copy"));
    }
    root.set_linkage(Linkage::LLVMExternalLinkage);
    copy.run_passes("globaldce", None)?;
    // Frames are shown under the names that the user knows, where no address needs those.
    for function in copy.defined_functions() {
        let own = function.name();
        own.strip_suffix(".copy")
            .filter(|plain| !copy.has_global(plain))
            .inspect(|plain| function.set_name(plain));
    }
    Ok(root)
}

fn countdowns(module: ModuleRef, name: &str, count: usize) -> Lowering {
    let builder = Builder::new(module);
    let (types, word) = (builder.types, builder.types.int(64));
    let [arrivals, periods] = TABLES.map(|table| {
        let variable = module.add_variable(format!("{name}.{table}"), word.array(count as u64));
        variable.set_initializer(Some(variable.content_type().zero()));
        variable
    });
    let function = module.add_function(
        "rewind",
        types.void().function(&[types.pointer(), types.int(32)]),
    );
    // That is what counts as a transition.
    function.set_property(CONTINUATION, "");
    let index = (builder.at_end(function.append_block(""))).cast(
        Opcode::LLVMZExt,
        function.argument(1),
        word,
    );
    let period = builder.load(word, builder.index(word, function.argument(0), index));
    builder.store(period, builder.index(word, arrivals, index));
    builder.ret_void();
    Lowering {
        poll: Some(Poll::Countdown(arrivals)),
        listener: Some(Callback {
            function,
            data: periods,
        }),
        lookup: None,
    }
}
