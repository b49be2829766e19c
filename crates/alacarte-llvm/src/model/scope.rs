//! The checks on the names and the values that come back from the host.

use alacarte_core::Value as Index;
use alacarte_ir::{self as ir, Rooted};
use alacarte_observe::View;

use super::{Call, Callback};
use crate::error::require;
use crate::{Error, Local, Point, Value, Version};

/// Something that has given out points and locals.
pub(crate) trait Scope {
    fn view_of(&self, version: Version) -> Result<&View, Error>;
    fn types(&self) -> ir::Types;
    /// What stands for a constant of the host in the code.
    fn root(&self, constant: ir::Value) -> Result<Rooted, Error>;

    /// The instruction before which code for `point` goes.
    fn instruction_at(&self, point: Point) -> Result<Index, Error> {
        let view = self.view_of(point.version)?;
        let found = view.instruction(point.number());
        let found = found.filter(|&found| view.ssa.is_point(found));
        found.map(|found| view.ssa.departure(found)).ok_or_else(|| {
            let version = point.version.label();
            Error::Misuse(format!("{version} has no point {}", point.number))
        })
    }

    fn index_of(&self, local: Local) -> Result<Index, Error> {
        let view = self.view_of(local.version)?;
        let has_result =
            |&index: &Index| !view.ssa.is_constant(index) && !view.value(index).ty().is_void();
        let is_known = (local.index as usize) < view.ssa.values().len();
        let found = is_known.then(|| Index::from_u32(local.index));
        found.filter(has_result).ok_or_else(|| {
            Error::Misuse("an argument or an instruction with a result is needed".into())
        })
    }

    /// Checks that code at `point` may read `local` and put it in memory.
    fn index_at(&self, local: Local, point: Point) -> Result<Index, Error> {
        let (index, instruction) = (self.index_of(local)?, self.instruction_at(point)?);
        let view = self.view_of(local.version)?;
        require!(
            local.version == point.version
                && view.ssa.is_available(index, instruction)
                && !view.ssa.effects(index).intransferable,
            "`{}` of {} is not available at {point}",
            view.value(index).print().trim(),
            local.version.label()
        );
        Ok(index)
    }

    /// Checks and [roots](Scope::root) a constant or a function.
    fn import(&self, constant: Value<'_>) -> Result<Rooted, Error> {
        let constant = constant.0;
        require!(
            constant.ty().types() == self.types(),
            "the value is in another LLVM context"
        );
        require!(
            constant.is_constant() && !constant.is_intrinsic(),
            "a constant, or a function that is no intrinsic, is needed"
        );
        self.root(constant)
    }

    /// Checks a function that takes `data` and then `more`.
    fn callback(
        &self,
        function: Value<'_>,
        data: Value<'_>,
        result: ir::Type,
        more: &[ir::Type],
    ) -> Result<Callback, Error> {
        let callback = Callback {
            function: self.pointer(function)?,
            data: self.pointer(data)?,
        };
        let (host, expected) = (
            function.0,
            result.function(&[&[data.0.ty()], more].concat()),
        );
        require!(
            !host.is_function()
                || host.content_type() == expected && host.calling_convention() == 0,
            "`{}` must have the type `{}` and C's calling convention",
            host.name(),
            expected.print()
        );
        Ok(callback)
    }

    fn pointer(&self, constant: Value<'_>) -> Result<Rooted, Error> {
        let (imported, ty) = (self.import(constant)?, constant.0.ty());
        require!(
            ty == ty.types().pointer(),
            "a `ptr` is needed, and this is `{}`",
            ty.print()
        );
        Ok(imported)
    }

    fn call(&self, function: Value<'_>, arguments: &[Local], point: Point) -> Result<Call, Error> {
        let host = function.0;
        require!(
            host.is_function(),
            "only a function can be called at {point}"
        );
        let arguments = arguments.iter().map(|&each| self.index_at(each, point));
        let call = Call {
            function: self.import(function)?,
            arguments: arguments.collect::<Result<_, _>>()?,
        };
        let view = self.view_of(point.version)?;
        let types: Vec<_> = call.arguments.iter().map(|&a| view.value(a).ty()).collect();
        let expected = call.result().function(&types);
        require!(
            host.content_type() == expected,
            "`{}` has the type `{}`, and is called as `{}` at {point}",
            host.name(),
            host.content_type().print(),
            expected.print()
        );
        Ok(call)
    }
}
