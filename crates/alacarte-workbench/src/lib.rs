//! The state behind `alacarte shell`: one program, named versions of its functions, and calls.
//!
//! Nothing that a user does may end the shell, yet LLVM aborts on some input and a called function
//! can do anything. So a change is first tried in a forked copy of the process, code is generated
//! in such a copy, and functions run in another that lasts from call to call. Forking is sound only
//! while the process has a single thread.
//!
//! This is an internal part of alacarte with no stable interface; embed `alacarte-llvm` instead.

mod child;
mod family;
mod native;
mod stock;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use alacarte_emit::is_continuation;
use alacarte_ir::{self as ir, Context, Module};
use alacarte_llvm::{Level, Passes, Strategy};
use alacarte_observe::name_values;
use anyhow::{Context as _, Result, anyhow, bail, ensure};

use child::isolated;
pub use child::survive_interrupts;
pub use family::{Family, NamedVersion};
pub use native::Outcome;
use native::{Call, Runner};
pub use stock::Stock;

#[derive(Default)]
pub struct Workbench {
    /// Started by the first call after a change to the program.
    runner: Option<Runner>,
    libraries: Vec<PathBuf>,
    families: Vec<Family>,
    stocks: Vec<Stock>,
    /// After the families, which point into its context.
    program: Option<Module>,
}

impl Workbench {
    /// Links what `read` returns into the program, with each function made into its base version.
    /// Returns the number of functions that the program has gained.
    pub fn load(&mut self, read: impl FnOnce() -> Result<Module>) -> Result<usize> {
        let bitcode = isolated(|| {
            let module = read()?;
            for function in module.defined_functions() {
                alacarte_observe::prepare(function);
                name_values(function);
            }
            Ok(module.bitcode())
        })?;
        let before = self.functions().count();
        self.change(|bench| bench.link(&bitcode))?;
        self.runner = None;
        Ok(self.functions().count() - before)
    }

    /// Makes the symbols of a shared library available to calls. A name that is no file here is
    /// left for the dynamic linker to find.
    pub fn load_library(&mut self, path: &Path) -> Result<()> {
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        self.with_runner(|runner, _| runner.open(&path))?;
        self.libraries.push(path);
        Ok(())
    }

    /// The defined functions, in the order in which they came.
    pub fn functions(&self) -> impl Iterator<Item = ir::Value> {
        self.program
            .iter()
            .flat_map(|program| program.defined_functions())
    }

    /// A defined function as it would run now, with its OSR points.
    pub fn function(&self, name: &str) -> Result<ir::Value> {
        let function = self.symbol(name)?;
        ensure!(
            !function.is_declaration(),
            "`{name}` is declared but not defined"
        );
        Ok(function)
    }

    /// The family of a function that has other versions, and its number there.
    pub fn version(&self, name: &str) -> Result<(&Family, usize)> {
        let (family, version) = self.place_among_versions(name)?;
        Ok((&self.families[family], version))
    }

    /// Adds the function `name`: the version that `passes` make of `parent`.
    pub fn derive(&mut self, parent: &str, passes: &Passes, name: &str) -> Result<()> {
        let function = self.check_parent(parent, name)?;
        self.change(|bench| {
            let (family, version) = match bench.place(parent) {
                Some(place) => place,
                None => {
                    bench.families.push(Family::new(function)?);
                    (bench.families.len() - 1, 0)
                }
            };
            bench.families[family].derive(version, passes, name)
        })
    }

    /// Adds the function `name`: what the stock pipeline makes of `parent` and its callees.
    pub fn optimize(&mut self, parent: &str, level: Level, name: &str) -> Result<()> {
        self.check_parent(parent, name)?;
        self.change(|bench| {
            let stock = Stock::new(bench.program()?, parent, level, name)?;
            bench.stocks.push(stock);
            Ok(())
        })
    }

    pub fn stock(&self, name: &str) -> Option<&Stock> {
        self.stocks.iter().find(|stock| stock.name == name)
    }

    /// Makes the function `from` move to the version that [`Family::route`] finds, at each `every`th arrival at `point`.
    pub fn insert(
        &mut self,
        from: &str,
        point: &str,
        to: Option<&str>,
        strategy: Strategy,
        every: u32,
    ) -> Result<()> {
        if let Some(stock) = self.stocks.iter_mut().find(|stock| stock.name == from) {
            ensure!(
                to.is_none_or(|to| to == stock.parent),
                "a safepoint of `{from}` leads only to `{}`",
                stock.parent
            );
            stock.arm(
                self.program.as_ref().context("nothing is loaded")?,
                point,
                every,
            )?;
        } else {
            let (family, from) = self.place_among_versions(from)?;
            self.change(|bench| bench.families[family].insert(from, point, to, strategy, every))?;
        }
        self.runner = None;
        Ok(())
    }

    /// The machine code that a call of `name` would run.
    pub fn assembly(&self, name: &str) -> Result<String> {
        let function = self.function(name)?;
        isolated(|| native::assembly(self.program()?, function))
    }

    /// Calls a function `repeat` times. Each of `arguments` is read as the type of its parameter.
    pub fn call(&mut self, name: &str, arguments: &[String], repeat: u32) -> Result<Outcome> {
        let call = Call::new(self.symbol(name)?, arguments)?;
        self.with_runner(|runner, bench| runner.call(bench.program()?, &call, repeat))
    }

    fn program(&self) -> Result<&Module> {
        self.program
            .as_ref()
            .context("nothing is loaded; begin with `load FILE`")
    }

    fn symbol(&self, name: &str) -> Result<ir::Value> {
        let function = self
            .program()?
            .function(name)
            .filter(|function| !function.is_intrinsic());
        function.with_context(|| format!("unknown function `{name}`; `list` shows them all"))
    }

    /// Returns `parent`, if it can have a version called `name`.
    fn check_parent(&self, parent: &str, name: &str) -> Result<ir::Value> {
        let function = self.function(parent)?;
        ensure!(
            !is_continuation(function),
            "`{parent}` is a continuation, which has no versions"
        );
        ensure!(
            self.program()?
                .symbols()
                .all(|global| global.name() != name),
            "the name `{name}` is taken; choose another"
        );
        self.refuse_stock(parent)?;
        Ok(function)
    }

    fn refuse_stock(&self, name: &str) -> Result<()> {
        match self.stock(name) {
            Some(Stock { level, .. }) => {
                bail!("`{name}` comes from {level}, so it has safepoints and no mapping")
            }
            None => Ok(()),
        }
    }

    fn place_among_versions(&self, name: &str) -> Result<(usize, usize)> {
        self.function(name)?;
        self.refuse_stock(name)?;
        self.place(name).with_context(|| {
            format!("`{name}` has no other version; make one with `optimize` or `clone`")
        })
    }

    fn place(&self, name: &str) -> Option<(usize, usize)> {
        let mut families = self.families.iter().enumerate();
        families.find_map(|(index, family)| Some((index, family.find(name)?)))
    }

    /// A change that fails, however it does, leaves no trace.
    fn change(&mut self, change: impl Fn(&mut Self) -> Result<()>) -> Result<()> {
        isolated(|| change(self))?;
        change(self)
    }

    fn link(&mut self, bitcode: &[u8]) -> Result<()> {
        let context = self
            .program
            .as_ref()
            .map_or_else(Context::default, |program| program.context().clone());
        let module = context.parse("input", bitcode)?;
        // Versions and linked code refer to globals by name.
        for global in module
            .symbols()
            .filter(|global| global.name_bytes().is_empty())
        {
            global.set_name("unnamed");
        }
        let Some(program) = &self.program else {
            self.program = Some(module);
            return Ok(());
        };
        let definitions = || {
            let defined = program.symbols().filter(|global| !global.is_declaration());
            let named = defined.map(|global| (global.name(), global.identity()));
            named
                .filter(|(name, _)| !name.starts_with("llvm."))
                .collect::<BTreeSet<_>>()
        };
        let before = definitions();
        program
            .link(module)
            .map_err(|cause| anyhow!("{cause} `reset` forgets what is loaded"))?;
        if let Some((name, _)) = before.difference(&definitions()).next() {
            bail!("this would displace `{name}`; `reset`, and load the files with one command");
        }
        Ok(())
    }

    fn with_runner<R>(&mut self, work: impl FnOnce(&mut Runner, &Self) -> Result<R>) -> Result<R> {
        let mut runner = self
            .runner
            .take()
            .map_or_else(|| Runner::start(&self.libraries), Ok)?;
        let result = work(&mut runner, self);
        self.runner = runner.is_usable().then_some(runner);
        result
    }
}
