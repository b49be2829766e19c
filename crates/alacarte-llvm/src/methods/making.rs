//! Makes versions.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::marker::PhantomData;

use alacarte_ir::{self as ir, Linkage, PrivateModule, TypeKind};
use alacarte_observe::{Optimizer, Passes, Tree};

use crate::error::require;
use crate::finish::adopt;
use crate::model::{Erased, Lineage, Origins, VersionData, new_owners};
use crate::{Error, Value, Version, Versions};

impl<'ctx> Versions<'ctx> {
    /// Starts from a copy of `function`. After `mem2reg`, that is the [base](Self::base) version.
    ///
    /// `function` itself changes only if it has a computed goto: its labels become numbers and its
    /// `indirectbr`s become `switch`es, so that a stored label means the same in every version.
    /// A module that names no target is taken to be for this machine.
    pub fn new(function: impl Into<Value<'ctx>>) -> Result<Self, Error> {
        let function = function.into().0;
        check_definition(function)?;
        Self::start(function, ir::Value::clone_function)
    }

    /// Like [`new`](Self::new), but takes the body of `function` and leaves a declaration, and does
    /// not run the verifier. That counts where a program waits for its first code.
    ///
    /// # Safety
    /// `function` must pass LLVM's verifier. The host may still give the blocks and instructions
    /// that it had to [`point`](Self::point) and [`local`](Self::local), but may do nothing else
    /// with them.
    pub unsafe fn take(function: impl Into<Value<'ctx>>) -> Result<Self, Error> {
        let function = function.into().0;
        check_signature(function)?;
        Self::start(function, ir::Value::take_body)
    }

    fn start(function: ir::Value, copy: fn(ir::Value) -> ir::Value) -> Result<Self, Error> {
        let private = PrivateModule::new(function.module());
        if private.module().data_layout().is_empty() {
            adopt(private.module())?;
        }
        let mut versions = Self {
            id: new_owners(1),
            all: BTreeMap::new(),
            next_index: 0,
            lineages: BTreeMap::new(),
            listener: None,
            optimizer: OnceCell::new(),
            private,
            context: PhantomData,
        };
        versions.add_lineage(function, None, copy)?;
        Ok(versions)
    }

    /// The root of the tree.
    pub fn base(&self) -> Version {
        self.version(0)
    }

    /// Adds the version that `passes` make of `parent`, with a generated mapping in each direction.
    /// It inherits neither the OSR points nor the guards of `parent`.
    pub fn optimize(&mut self, parent: Version, passes: &Passes) -> Result<Version, Error> {
        let &VersionData { lineage, node, .. } = self.data(parent)?;
        let optimizer = (self.optimizer).get_or_init(|| Optimizer::new(self.private.module()));
        let tree = &mut self
            .lineages
            .get_mut(&lineage)
            .expect("it has a version")
            .tree;
        let node = tree.derive(optimizer, node, passes);
        Ok(self.add_version(lineage, node, Some(parent)))
    }

    /// Adds a copy of `function`, which the host has made from `parent` by a transformation of its
    /// own. No point leads to it or from it until the host [maps](Self::map) one.
    ///
    /// It is prepared as in [`new`](Self::new). Its parameters may differ from those of `parent`,
    /// but not its result type nor whether it is variadic.
    pub fn adopt<'a>(
        &mut self,
        parent: Version,
        function: impl Into<Value<'a>>,
    ) -> Result<Version, Error> {
        let function = function.into().0;
        let expected = self.data(parent)?.view.function.content_type();
        check_definition(function)?;
        self.check_module(function.module())?;
        let ty = function.content_type();
        require!(
            ty.result() == expected.result() && ty.is_variadic() == expected.is_variadic(),
            "a function of type `{}` cannot finish one of type `{}`",
            ty.print(),
            expected.print()
        );
        self.add_lineage(function, Some(parent), ir::Value::clone_function)
    }

    /// Adds a version with the very code of `parent`, which must have been checked.
    pub(super) fn add_alias(&mut self, parent: Version) -> Version {
        let VersionData { lineage, node, .. } = self.all[&parent.index];
        self.add_version(lineage, node, Some(parent))
    }

    fn add_lineage(
        &mut self,
        function: ir::Value,
        parent: Option<Version>,
        copy: fn(ir::Value) -> ir::Value,
    ) -> Result<Version, Error> {
        // Tables of labels are the host's data, so this much has to happen in the host's module.
        ir::number_labels(function);
        let originals = Origins::parts(function);
        let copy = self
            .private
            .admit(copy(function))
            .map_err(Self::foreign_label)?;
        copy.set_linkage(Linkage::LLVMInternalLinkage);
        copy.set_name([&function.name_bytes()[..], b".base"].concat());
        let (view, origins) = Origins::trace(originals, copy);
        let lineage = Lineage {
            tree: Tree::new(view),
            origins,
            manual: Default::default(),
            scaffolds: Vec::new(),
            _root: Erased(copy),
        };
        self.lineages.insert(self.next_index, lineage);
        Ok(self.add_version(self.next_index, 0, parent))
    }

    fn add_version(&mut self, lineage: u32, node: usize, parent: Option<Version>) -> Version {
        let data = VersionData {
            view: self.lineages[&lineage].tree.view(node).clone(),
            parent,
            lineage,
            node,
            checks: Vec::new(),
            resources: Vec::new(),
            identity: OnceCell::new(),
            locals: OnceCell::new(),
            fingerprint: OnceCell::new(),
            numbering: OnceCell::new(),
        };
        self.all.insert(self.next_index, data);
        self.next_index += 1;
        self.version(self.next_index - 1)
    }
}

pub(crate) fn check_signature(function: ir::Value) -> Result<(), Error> {
    require!(
        function.is_function() && !function.is_declaration(),
        "a function with a body is needed"
    );
    require!(
        !function.content_type().parts().into_iter().any(is_scalable),
        "a scalable vector has no fixed size, so it cannot be a parameter or the result"
    );
    Ok(())
}

pub(crate) fn check_definition(function: ir::Value) -> Result<(), Error> {
    check_signature(function)?;
    let invalid = |faults| Error::Llvm(format!("`{}` is not valid IR: {faults}", function.name()));
    function.verify().map_err(invalid)
}

fn is_scalable(ty: ir::Type) -> bool {
    ty.kind() == TypeKind::LLVMScalableVectorTypeKind || ty.parts().into_iter().any(is_scalable)
}
