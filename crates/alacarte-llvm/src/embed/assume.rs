//! Specializes a version under guards.
//!
//! A guard only tests and leaves. LLVM learns the assumption from the branch, so the specialized
//! version is still a plain copy, and a frame may land anywhere in it. The one exception is the
//! callee of a guarded call, which is why a frame lands before a guard and not after it.

use alacarte_core::{Strategy, Value as Index};

use super::condition::RARELY;
use super::error::require;
use super::points::{Cause, Target};
use super::{Error, Local, Point, Value, Version, Versions};
use crate::emit::Exit;
use crate::ir::{self, Builder, Opcode, Predicate};
use crate::passes::Passes;
use crate::view::View;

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
}

/// A checked assumption.
pub(super) enum Guard {
    /// The guard fails if the comparison holds.
    Compare(Predicate, Index, ir::Value),
    NeverTaken(usize),
    Callee(ir::Value),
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
        self.member(fallback)?;
        let general = assumptions[0].0.version;
        let mut guards = Vec::new();
        for &(point, assumption) in assumptions {
            require!(
                point.version == general,
                "all assumptions must be about one version"
            );
            guards.push((point, self.guard(point, assumption)?));
        }
        let version = self.optimize(general, &Passes::none())?;
        let plan = |&(point, _): &(Point, Guard)| {
            self.plan(Point { version, ..point }, fallback, Strategy::Full)
        };
        let plans = guards.iter().map(plan).collect::<Result<Vec<_>, _>>()?;
        for ((_, guard), plan) in guards.into_iter().zip(plans) {
            self.note(Cause::Guard(guard), Target::Resolved(plan));
        }
        Ok(version)
    }

    fn guard(&self, point: Point, assumption: Assumption<'_>) -> Result<Guard, Error> {
        let instruction = self.instruction_at(point)?;
        let view = self.view(point.version);
        let (instruction, number) = (view.value(instruction), point.number);
        match assumption {
            Assumption::NonNull(local) => {
                let index = self.index_at(local, point)?;
                let ty = view.value(index).ty();
                require!(ty.is_pointer(), "only a pointer can be null");
                Ok(Guard::Compare(Predicate::LLVMIntEQ, index, ty.zero()))
            }
            Assumption::Constant(local, constant) => {
                let (index, constant) = (self.index_at(local, point)?, self.mirror(constant)?);
                let ty = view.value(index).ty();
                require!(
                    ty.is_pointer() || ty.bits().is_some(),
                    "only an integer or a pointer can be assumed constant"
                );
                require!(
                    constant.ty() == ty && !constant.is_undefined(),
                    "a well-defined constant of type `{}` is needed",
                    ty.print()
                );
                Ok(Guard::Compare(Predicate::LLVMIntNE, index, constant))
            }
            Assumption::NeverTaken(edge) => {
                let is_branch =
                    instruction.is(Opcode::LLVMBr) || instruction.is(Opcode::LLVMSwitch);
                require!(
                    is_branch && instruction.successors().count() > edge.max(1) as usize,
                    "point {number} is no conditional branch with an edge {edge}"
                );
                Ok(Guard::NeverTaken(edge as usize))
            }
            Assumption::Callee(function) => {
                let (mirror, function) = (self.mirror(function)?, function.0);
                let is_indirect = |callee: ir::Value| {
                    (callee.is_instruction() || callee.is_argument()) && callee.ty() == mirror.ty()
                };
                require!(
                    instruction.callee().is_some_and(is_indirect),
                    "point {number} is no indirect call"
                );
                require!(
                    function.is_function()
                        && function.content_type() == instruction.called_type()
                        && function.calling_convention() == instruction.calling_convention(),
                    "the callee must be a function with the call's type and calling convention"
                );
                Ok(Guard::Callee(mirror))
            }
        }
    }
}

impl Guard {
    /// Like [`Exit::branch`], for the guard of `point` in `source`.
    pub fn emit(&self, builder: &Builder, source: &View, point: Index, jump: ir::Value) {
        let instruction = source.value(point);
        builder.before(jump);
        let fails = match *self {
            // The value may be poison where the function has no use for it.
            Self::Compare(predicate, index, constant) => {
                builder.compare(predicate, builder.freeze(source.value(index)), constant)
            }
            Self::Callee(function) => {
                // The view has the callee as it was before any guard set it.
                let callee = source.ssa.operands(point).last();
                let callee = source.value(*callee.expect("a call has a callee"));
                instruction.set_callee(function);
                builder.compare(Predicate::LLVMIntNE, callee, function)
            }
            Self::NeverTaken(edge) => return rehearse(builder, instruction, edge, jump),
        };
        Exit::branch(builder, jump, fails, RARELY);
    }
}

/// Puts a copy of `branch` in the place of `jump`, which leaves by `edge` and stays by all others.
fn rehearse(builder: &Builder, branch: ir::Value, edge: usize, jump: ir::Value) {
    let stay = jump.successors().next().expect("a jump has a successor");
    let leave = builder.new_block("osr.exit");
    let copy = builder.insert(branch.clone_instruction(), "");
    let mut weights = vec![RARELY[1]; branch.successors().count()];
    (0..weights.len()).for_each(|index| copy.set_successor(index, stay));
    copy.set_successor(edge, leave);
    weights[edge] = RARELY[0];
    copy.set_branch_weights(&weights);
    copy.clear_metadata("llvm.loop");
    jump.erase_instruction();
    builder.at_end(leave);
}
