//! Program composition.
//!
//! The paper splices the two bodies and drops the `out` and `in` between them. That equals running
//! one after the other only if three things are put right, each marked below.

use crate::analysis::Facts;
use crate::language::{Expr, Instr, Names, Program, Var};

/// Two programs, or two mappings, do not fit together.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ComposeError {
    /// The second program has this input, and the first has no such output.
    #[error("the second program needs `{0}`, which the first does not output")]
    MissingInput(String),
    /// The second program may read this output before it assigns it, and the first has a variable
    /// of the same name. An output cannot be renamed to keep the two apart.
    #[error(
        "the second program may leave its output `{0}` undefined, and the first uses that name"
    )]
    SharedOutput(String),
    /// The second mapping does not start in the version in which the first one lands.
    #[error("the second mapping does not start in the version in which the first one lands")]
    DifferentVersions,
}

impl Program {
    /// The paper's `π ∘ π'`: one program that runs `self`, then `second` on its outputs.
    pub fn compose(&self, second: &Self) -> Result<Self, ComposeError> {
        let outputs = self.outputs();
        let is_output = |name| self.names.find(name).is_some_and(|v| outputs.contains(&v));
        if let Some(missing) = second.inputs().find(|name| !is_output(name)) {
            return Err(ComposeError::MissingInput(missing.to_owned()));
        }

        // The dropped `out` would have stopped at an undefined variable; `x := x` does the same.
        let mut code = self.code[..self.size() - 1].to_vec();
        let facts = Facts::new(self);
        let unsure = |var: &&Var| !facts.defined(**var).contains(self.size());
        let check = |&var| Instr::Assign(var, Expr::Leaf(var));
        code.extend(outputs.iter().filter(unsure).map(check));

        // A jump to the dropped `in` goes to the instruction after it.
        let offset = code.len() - 1;
        let relocate = |target: usize| target.max(2) + offset;
        let (names, renamed) = self.merge_names(second)?;
        let body = second.code[1..].iter();
        code.extend(body.map(|instr| instr.relabel(|var| renamed[var.index()], relocate)));
        Ok(Self::new(code, names))
    }

    /// A table for both programs, and the place in it of each variable of `second`.
    fn merge_names(&self, second: &Self) -> Result<(Names, Vec<Var>), ComposeError> {
        let mut names = Names::clone(&self.names);
        let mut renamed: Vec<Var> = (second.names.variables())
            .map(|var| names.intern(&second.names[var]))
            .collect();
        let facts = Facts::new(second);
        let outputs = second.outputs();
        let mut counter = 0;
        // A variable that `second` may read before it assigns it must not see what `self` left there.
        for var in second.names.variables() {
            let clashes = renamed[var.index()].index() < self.names.len();
            if clashes && !facts.is_input(var) && facts.live(var).contains(1) {
                let name = &second.names[var];
                if outputs.contains(&var) {
                    return Err(ComposeError::SharedOutput(name.to_owned()));
                }
                renamed[var.index()] = names.intern(&names.unused(name, &mut counter));
            }
        }
        Ok((names, renamed))
    }
}
