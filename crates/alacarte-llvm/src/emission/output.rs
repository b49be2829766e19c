//! Emits code into a module of the host.

use alacarte_core::{Strategy, Value as Index};
use alacarte_emit::exit::Handover;
use alacarte_emit::{Layout, Passing};
use alacarte_ir::{self as ir, Builder, Obstacle, WIN64};
use alacarte_observe::View;

use super::transitions::{Emission, Start};
use crate::error::require;
use crate::methods::Path;
use crate::model::Scope;
use crate::{
    Error, Exit, Local, Module, OpenPoint, Plan, Resumption, Retired, Value, Version, Versions,
};

/// The result of [`Versions::emit_continuation`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Continuation<'a> {
    /// It has the C calling convention, and returns what the source would have returned.
    pub function: Value<'a>,
    /// For each of its parameters, the value of the source to pass.
    pub parameters: Vec<Local>,
}

impl Versions<'_> {
    /// Defines the function `name` of `module` as `version`, with its OSR points and guards. The
    /// continuations that those lead to come along as internal functions, with their own points.
    ///
    /// If `module` has a function of that name, it must have the version's type. It keeps its
    /// linkage and its uses, but its old body is freed. Otherwise an external function is added.
    ///
    /// `module` may be any module of the context. The globals that the code uses are found there by
    /// name, or declared. One with internal linkage can be used only in its own module.
    pub fn emit<'a>(
        &self,
        version: Version,
        module: impl Into<Module<'a>>,
        name: &str,
    ) -> Result<Value<'a>, Error> {
        let mut emission = Emission::new(self, Start::Call(version), name)?;
        emission.start()?;
        self.deliver(emission, module.into(), name)
    }

    /// [`emit`](Self::emit) and then [`retire`](Self::retire). If there is only base, this spares a
    /// copy.
    pub fn emit_last<'a>(
        self,
        version: Version,
        module: impl Into<Module<'a>>,
        name: &str,
    ) -> Result<(Value<'a>, Retired), Error> {
        let start = if self.all.len() == 1 {
            Start::Last(version)
        } else {
            Start::Call(version)
        };
        let mut emission = Emission::new(&self, start, name)?;
        emission.start()?;
        let function = self.deliver(emission, module.into(), name)?;
        Ok((function, self.retire()))
    }

    /// Like [`emit`](Self::emit), for a target of the open point `open` that follows `plan`.
    /// Only that point may call the function.
    pub fn emit_target<'a>(
        &self,
        open: OpenPoint,
        plan: &Plan,
        module: impl Into<Module<'a>>,
        name: &str,
    ) -> Result<Value<'a>, Error> {
        require!(
            plan.point == open.point(),
            "the plan does not start at the open point, which is {}",
            open.point()
        );
        let mut emission = Emission::new(self, Start::Plan(plan, Some(&open.0.exit)), name)?;
        emission.start()?;
        self.deliver(emission, module.into(), name)
    }

    /// Like [`emit`](Self::emit), for the function that `exit` calls to resume `to`, which may be
    /// the version that it lands in. Only that exit may call the function. The plan to another
    /// version can use only what the exit hands over, and that of a guard's exit must not depend on
    /// values that overflowed.
    ///
    /// The exit may come from another `Versions` that was made by the same calls from the same IR.
    /// So a thread with a context of its own can make the code that a running frame will move to.
    pub fn emit_entry<'a>(
        &self,
        exit: &Exit,
        to: Version,
        strategy: Strategy,
        module: impl Into<Module<'a>>,
        name: &str,
    ) -> Result<Value<'a>, Error> {
        let landing = self.locate(exit)?;
        let plan = Path::new(self, landing.version, to, strategy)?
            .plan(self.instruction_at(landing)?, &[]);
        let plan = plan.map_err(|blocker| self.infeasible(landing, blocker))?;
        require!(
            exit.0.wraps || !plan.wraps,
            "the plan from {landing} needs values that have wrapped, and {} may have poison for them",
            exit.point()
        );
        let mut emission = Emission::new(self, Start::Plan(&plan, Some(exit)), name)?;
        emission.start()?;
        self.deliver(emission, module.into(), name)
    }

    /// Like [`emit`](Self::emit), for a function that takes values of the plan's source, runs the
    /// compensation code and resumes the target. This is for a host that leaves the source by its
    /// own means, such as an interpreter. If the source is variadic, its further arguments follow.
    pub fn emit_continuation<'a>(
        &self,
        plan: &Plan,
        module: impl Into<Module<'a>>,
        name: &str,
    ) -> Result<Continuation<'a>, Error> {
        let mut emission = Emission::new(self, Start::Plan(plan, None), name)?;
        let (inner, layout) = (emission.start()?, emission.entry_layout().clone());
        let entries = layout
            .entries()
            .filter(|&(_, passing, _)| passing != Passing::Derived);
        let inputs: Vec<_> = entries.map(|(value, ..)| value).collect();
        let from = plan.point.version;
        let source = self.view(from);
        require!(
            !inputs
                .iter()
                .any(|&input| source.selectors.carries(source.value(input))),
            "the plan from {} needs an exception's selector, which means nothing outside its own function",
            plan.point
        );
        require!(
            !source.function.content_type().is_variadic()
                || source.function.calling_convention() != WIN64,
            "a function with C's calling convention cannot pass on the arguments of a variadic `ms_abi` one"
        );
        emission.lead_with(wrap(source, &layout, &inputs, inner));
        Ok(Continuation {
            function: self.deliver(emission, module.into(), name)?,
            parameters: inputs.into_iter().map(|v| Local::new(from, v)).collect(),
        })
    }

    /// Like [`emit`](Self::emit), for the function that a [unit's lookup](crate::Unit::look_up) is to
    /// return for `resumption`. It runs base with its OSR points, so a frame can go up again.
    ///
    /// The unit must have had a function with the same IR as base, in any context.
    pub fn emit_resumption<'a>(
        &self,
        resumption: &Resumption,
        module: impl Into<Module<'a>>,
        name: &str,
    ) -> Result<Value<'a>, Error> {
        require!(
            self.fingerprint(self.base()) == resumption.fingerprint,
            "the resumption is for `{}`, which had other code than base",
            resumption.function
        );
        let mut emission = Emission::new(self, Start::Area(&resumption.area), name)?;
        emission.start()?;
        self.deliver(emission, module.into(), name)
    }

    fn deliver<'a>(
        &self,
        mut emission: Emission<'_>,
        module: Module<'a>,
        name: &str,
    ) -> Result<Value<'a>, Error> {
        let (module, functions) = (module.0, emission.complete()?);
        self.check_module(module)?;
        require!(
            !name.is_empty() && !name.contains('\0') && !name.starts_with("llvm."),
            "{name:?} cannot name a function"
        );
        let first = functions[0];
        let fits = |old: ir::Value| {
            old.content_type() == first.content_type()
                && (old.calling_convention() == first.calling_convention() || !old.is_used())
        };
        require!(
            !module.has_global(name) || module.function(name).is_some_and(fits),
            "`{name}` is taken, and not by a function of type `{}` with the same calling convention",
            first.content_type().print()
        );
        let exported = self
            .private
            .export(functions, module, name)
            .map_err(|Obstacle(name)| {
                Error::Misuse(format!(
                    "the code uses `@{name}`, which this module cannot name; a global that other \
                 modules use needs external linkage before the versions are made"
                ))
            })?;
        emission.release();
        Ok(Value::new(exported))
    }
}

/// A function that takes `inputs` of `source` as its parameters, and hands them over.
fn wrap(source: &View, layout: &Layout, inputs: &[Index], continuation: ir::Value) -> ir::Value {
    let builder = Builder::new(continuation.module());
    let types: Vec<_> = inputs.iter().map(|&each| source.value(each).ty()).collect();
    let ty = source.function.content_type();
    let ty = ty.result().signature(&types, ty.is_variadic());
    let function = builder.module.add_function("", ty);
    function.copy_target_from(continuation);
    for (parameter, &input) in function.arguments().zip(inputs) {
        parameter.set_name(source.value(input).name_bytes());
    }
    function.copy_collector_from(continuation);
    let handover = Handover {
        layout,
        view: source,
        given: &|value| function.argument(inputs.partition_point(|&each| each < value) as u32),
    };
    handover.call(builder.at_end(function.append_block("")), continuation);
    function
}
