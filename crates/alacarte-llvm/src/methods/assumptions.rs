//! Specializes a version under guards.
//!
//! A guard only tests and leaves. LLVM learns the assumption from the branch, so the specialized
//! version is still a plain copy, and a frame may land anywhere in it. The one exception is the
//! callee of a guarded call, which is why a frame lands before a guard and not after it.

use alacarte_core::Strategy;
use alacarte_ir::{self as ir, Opcode, Predicate};

use super::Path;
use crate::error::require;
use crate::model::{Cause, Check, Guard, Scope, Target};
use crate::{Error, Local, Point, Value, Version, Versions};

/// What is expected to hold at a point. See [`Versions::specialize`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Assumption<'a> {
    /// This pointer is not null.
    NonNull(Local),
    /// This integer or pointer equals this constant.
    Constant(Local, Value<'a>),
    /// The `br` or `switch` at the point does not take the edge with this index. The edges of a
    /// `br` are true, then false; those of a `switch` are the default, then the cases.
    NeverTaken(u32),
    /// The indirect `call` or `invoke` at the point goes to this function.
    Callee(Value<'a>),
    /// No frame comes to the point. Code that only it leads to is not emitted.
    Unreached,
}

impl Versions<'_> {
    /// Adds a copy of one version that checks each assumption at its point. All points must be in
    /// that version. Where a guard fails, the frame moves to `fallback` through a generated plan.
    ///
    /// `fallback` is usually the version of the points, or [base](Self::base). The gain comes when
    /// the emitted code is [finished](crate::finish): LLVM then exploits what the guards establish.
    pub fn specialize(
        &mut self,
        assumptions: &[(Point, Assumption<'_>)],
        fallback: Version,
    ) -> Result<Version, Error> {
        require!(!assumptions.is_empty(), "there is nothing to assume");
        self.data(fallback)?;
        let general = assumptions[0].0.version;
        let (mut path, mut guards) = (
            Path::new(self, general, fallback, Strategy::Full)?,
            Vec::new(),
        );
        for &(point, assumption) in assumptions {
            require!(
                point.version == general,
                "all assumptions must be about one version, and {point} is not in {}",
                general.label()
            );
            let (guard, plan) = (
                assumption.check(self, point)?,
                path.plan(self.instruction_at(point)?, &[]),
            );
            guards.push((guard, plan.map_err(|why| self.infeasible(point, why))?));
        }
        drop(path);
        let version = self.add_alias(general);
        for (guard, mut plan) in guards {
            plan.point.version = version;
            self.note(Check {
                point: plan.point,
                cause: Cause::Guard(guard),
                target: Target::Resolved(plan),
            });
        }
        Ok(version)
    }
}

impl Assumption<'_> {
    pub(crate) fn check(self, scope: &impl Scope, point: Point) -> Result<Guard, Error> {
        let view = scope.view_of(point.version)?;
        let instruction = view.value(scope.instruction_at(point)?);
        match self {
            Assumption::NonNull(local) => {
                let index = scope.index_at(local, point)?;
                let ty = view.value(index).ty();
                require!(ty.is_pointer(), "only a pointer can be null, at {point}");
                Ok(Guard::Compare(
                    Predicate::LLVMIntEQ,
                    index,
                    scope.import(Value::new(ty.zero()))?,
                ))
            }
            Assumption::Constant(local, constant) => {
                let (index, constant) = (scope.index_at(local, point)?, scope.import(constant)?);
                let ty = view.value(index).ty();
                require!(
                    ty.is_pointer() || ty.bits().is_some(),
                    "only an integer or a pointer can be assumed constant, at {point}"
                );
                require!(
                    constant.value().ty() == ty && !constant.value().is_undefined(),
                    "a well-defined constant of type `{}` is needed at {point}",
                    ty.print()
                );
                Ok(Guard::Compare(Predicate::LLVMIntNE, index, constant))
            }
            Assumption::NeverTaken(edge) => {
                let is_branch =
                    instruction.is(Opcode::LLVMBr) || instruction.is(Opcode::LLVMSwitch);
                require!(
                    is_branch && instruction.successors().count() > edge.max(1) as usize,
                    "{point} is no conditional branch with an edge {edge}"
                );
                Ok(Guard::NeverTaken(edge as usize))
            }
            Assumption::Unreached => Ok(Guard::Unreached),
            Assumption::Callee(function) => {
                let (imported, function) = (scope.import(function)?, function.0);
                let is_indirect = |callee: ir::Value| {
                    (callee.is_instruction() || callee.is_argument())
                        && callee.ty() == function.ty()
                };
                require!(
                    instruction.callee().is_some_and(is_indirect),
                    "{point} is no indirect call"
                );
                require!(
                    function.is_function()
                        && function.content_type() == instruction.called_type()
                        && function.calling_convention() == instruction.calling_convention(),
                    "the callee at {point} must be a function with the call's type and calling convention"
                );
                Ok(Guard::Callee(imported))
            }
        }
    }
}
