//! A function and the versions that were made of it, each of which is a function of the program.

use std::collections::HashSet;

use alacarte_core::Route;
use alacarte_ir::{self as ir, ModuleRef, PrivateModule};
use alacarte_llvm::{Condition, Module, Passes, Strategy, Value, Version, Versions};
use alacarte_observe::{Listing, Listings, Optimizer, Tree, View, name_values, prepare};
use anyhow::{Context, Result, anyhow};

pub struct Family {
    versions: Versions<'static>,
    /// Numbered as in the tree.
    named: Vec<NamedVersion>,
    /// What the versions' OSR points call.
    continuations: Vec<ir::Value>,
    program: ModuleRef,
    /// The same versions once more, for looking into their mappings, which the library keeps to itself.
    tree: Tree,
    optimizer: Optimizer,
    /// After the tree, whose functions it holds.
    _copies: PrivateModule,
}

pub struct NamedVersion {
    pub name: String,
    /// What made it of its parent.
    pub passes: Passes,
    /// The number and the target of each of its OSR points.
    pub points: Vec<(usize, usize)>,
    version: Version,
}

impl Family {
    /// The family must be dropped before the module of `function`.
    pub(crate) fn new(function: ir::Value) -> Result<Self> {
        // SAFETY: the function is live, and the workbench keeps its context for longer than its
        // families, on one thread.
        let versions = Versions::new(unsafe { Value::from_raw(function.raw()) })?;
        let copies = PrivateModule::new(function.module());
        let root = (copies.admit(function.clone_function()))
            .map_err(|owner| anyhow!("a label of `{}` is used outside it", owner.0))?;
        root.set_name(format!("{}.base", function.name()));
        prepare(root);
        name_values(root);
        let base = NamedVersion {
            name: function.name(),
            passes: Passes::none(),
            points: Vec::new(),
            version: versions.base(),
        };
        Ok(Self {
            versions,
            named: vec![base],
            continuations: Vec::new(),
            program: function.module(),
            tree: Tree::new(View::read(root)),
            optimizer: Optimizer::new(copies.module()),
            _copies: copies,
        })
    }

    /// The versions without their OSR points.
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    pub fn versions(&self) -> &[NamedVersion] {
        &self.named
    }

    /// By version, and labelled with its name.
    pub fn listings(&self) -> Listings<'_> {
        let views = self.tree().views().into_iter().zip(&self.named);
        Listings(
            views
                .map(|(view, named)| Listing::new(view, &named.name))
                .collect(),
        )
    }

    /// The version called `name`, and the way there. Without a name it is the parent of `from`, or
    /// the newest version if `from` is base.
    pub fn route(
        &self,
        from: usize,
        name: Option<&str>,
        strategy: Strategy,
    ) -> Result<(usize, Route<'_>)> {
        let to = match name {
            Some(name) => self.find(name).with_context(|| {
                format!("`{name}` is not a version of `{}`", self.named[0].name)
            })?,
            None => self
                .tree()
                .parent(from)
                .map_or(self.named.len() - 1, |(parent, _)| parent),
        };
        let route = self.tree().route(from, to, strategy);
        Ok((
            to,
            route.context("a transition needs two different versions")?,
        ))
    }

    /// All the passes between base and `version`.
    pub fn passes_to(&self, version: usize) -> Passes {
        let parent = |&version: &usize| Some(self.tree().parent(version)?.0);
        let line = std::iter::successors(Some(version), parent);
        let list = line.fold(String::new(), |later, version| {
            format!("{},{later}", self.named[version].passes)
        });
        list.parse().expect("passes print as they are parsed")
    }

    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        self.named.iter().position(|named| named.name == name)
    }

    pub(crate) fn derive(&mut self, parent: usize, passes: &Passes, name: &str) -> Result<()> {
        let version = self.versions.optimize(self.named[parent].version, passes)?;
        self.tree.derive(&self.optimizer, parent, passes);
        self.named.push(NamedVersion {
            name: name.to_owned(),
            passes: passes.clone(),
            points: Vec::new(),
            version,
        });
        self.emit(&self.named[self.named.len() - 1])
    }

    pub(crate) fn insert(
        &mut self,
        from: usize,
        point: &str,
        to: Option<&str>,
        strategy: Strategy,
        every: u32,
    ) -> Result<()> {
        let (to, _) = self.route(from, to, strategy)?;
        let point = self.versions.find_point(self.named[from].version, point)?;
        let plan = self
            .versions
            .plan(point, self.named[to].version, strategy)?;
        self.versions.insert(&plan, Condition::every(every))?;
        self.named[from].points.push((point.number(), to));

        // A continuation holds the points of its target, so any of them may be out of date.
        let stale = std::mem::take(&mut self.continuations);
        let known: HashSet<_> = self.program.functions().collect();
        // They keep their addresses until the end, but give up their names now.
        stale.iter().for_each(|function| function.set_name(""));
        let mut instrumented = self.named.iter().filter(|named| !named.points.is_empty());
        instrumented.try_for_each(|named| self.emit(named))?;
        self.continuations = self
            .program
            .defined_functions()
            .filter(|function| !known.contains(function))
            .collect();
        stale.iter().for_each(|function| function.delete_body());
        stale.into_iter().for_each(ir::Value::erase_global);
        Ok(())
    }

    fn emit(&self, named: &NamedVersion) -> Result<()> {
        // SAFETY: the program outlives the family.
        let program = unsafe { Module::from_raw(self.program.raw()) };
        self.versions.emit(named.version, program, &named.name)?;
        Ok(())
    }
}
