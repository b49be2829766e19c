//! Where the files of a program mean something else as one module than as object files.

use alacarte_ir::{self as ir, ModuleRef};
use rustc_hash::FxHashSet;

use crate::error::Fault;

/// Does what the linker's `--wrap` would, which sees no reference from one of our files to another.
pub(super) fn wrap(module: ModuleRef, symbols: &[String]) {
    let find = |name: &str| module.symbol(name);
    for symbol in symbols {
        let name = format!("__wrap_{symbol}");
        match (
            find(symbol).filter(|global| global.is_declaration()),
            find(&name),
        ) {
            (Some(reference), Some(wrapper)) => reference.replace_all_uses(wrapper),
            (Some(reference), None) => reference.set_name(name),
            (None, _) => {}
        }
    }
}

/// The static names that assembly uses. Linking renames one of two that clash, but not in any text.
#[derive(Default)]
pub(super) struct Names(FxHashSet<String>);

impl Names {
    /// Fails if linking `module` into `earlier` would rename one of them.
    pub fn admit(&mut self, module: ModuleRef, earlier: Option<ModuleRef>) -> Result<(), Fault> {
        let pieces = module
            .defined_functions()
            .flat_map(|function| function.size_and_assembly().1);
        let texts: Vec<String> = pieces
            .map(|piece| piece.text)
            .chain([module.assembly()])
            .collect();
        let statements = texts.iter().flat_map(|text| text.split(['\n', ';']));
        let separates = |letter: char| !letter.is_alphanumeric() && !"_.%".contains(letter);
        let operands = statements.flat_map(|text| {
            text.split(separates)
                .filter(|word| !word.is_empty())
                .skip(1)
        });
        let find = |name: &str| module.symbol(name);
        let own: Vec<&str> = operands
            .filter(|name| find(name).is_some_and(ir::Value::is_local))
            .collect();
        let is_taken = |name: &&str| earlier.is_some_and(|earlier| earlier.has_global(name));
        let takes = |name: &&str| find(name).is_some_and(|global| !global.is_local());
        let clash = own.iter().copied().find(is_taken);
        if let Some(name) = clash.or(self.0.iter().map(String::as_str).find(takes)) {
            return Err(Fault::AmbiguousStatic(name.to_owned()));
        }
        self.0.extend(own.into_iter().map(str::to_owned));
        Ok(())
    }
}
