//! Hand-written mappings, for a transformation of the host's own.

use alacarte_core::{Item, LiveCursor, Operand, Operation, Plan, Step};

use super::condition::Call;
use super::error::require;
use super::{Error, Local, Point, Value, Version, Versions, base};
use crate::ir::{self, Builder, Snapshot};
use crate::view::View;

/// Where a hand-written plan gets a value from. See [`Versions::map`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Input<'a> {
    /// A value of the source.
    Local(Local),
    /// A constant.
    Constant(Value<'a>),
    /// Compensation code: the result of this function of the host on these values of the source.
    /// It may also repair memory, and must return.
    Call(Value<'a>, &'a [Local]),
}

/// A checked input.
enum Source {
    Local(alacarte_core::Value),
    Constant(ir::Value),
    Call(Call),
}

impl Versions<'_> {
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
        let expected = self.member(parent)?.view.function.content_type();
        base::check_definition(function)?;
        self.check_module(function.module())?;
        let ty = function.content_type();
        require!(
            ty.result() == expected.result() && ty.is_variadic() == expected.is_variadic(),
            "a function of type `{}` cannot finish one of type `{}`",
            ty.print(),
            expected.print()
        );
        self.add_family(function, Some(parent))
    }

    /// Writes the plan from `point` to `landing`, between an [adopted](Self::adopt) version and its
    /// parent, in either direction. It then composes with generated plans like one of them.
    ///
    /// `bindings` must cover each value that the target needs at `landing`. Its calls run in order;
    /// one that is bound to `None` runs only for its effect. Types, availability and coverage are
    /// checked, but that the plan is right is the host's word. A point is mapped only once.
    pub fn map(
        &mut self,
        point: Point,
        landing: Point,
        bindings: &[(Option<Local>, Input<'_>)],
    ) -> Result<(), Error> {
        let (start, end) = (self.instruction_at(point)?, self.instruction_at(landing)?);
        let (from, to) = (point.version, landing.version);
        let joins = |child: Version, parent: Version| {
            let mut families = self.families.iter();
            families.any(|family| family.root == child && family.anchor == Some(parent))
        };
        require!(
            joins(from, to) || joins(to, from),
            "a hand-written plan must join an adopted version and its parent"
        );
        require!(
            !self.manual.contains_key(&(from, start, to)),
            "point {} is mapped already",
            point.number
        );
        self.plan_in_place(point)?;
        let needed = self.plan_in_place(landing)?.inputs();
        let (source, target) = (self.view(from), self.view(to));

        let (mut bound, mut sources) = (Vec::new(), Vec::new());
        for &(local, input) in bindings {
            let index = local.map(|each| self.index_at(each, landing)).transpose()?;
            let (input, ty) = self.source(input, point)?;
            if let Some(index) = index {
                let value = target.value(index);
                require!(
                    value.ty() == ty && !bound.contains(&Some(index)),
                    "`%{}` must be bound once, to a value of type `{}`",
                    value.name(),
                    value.ty().print()
                );
            }
            bound.push(index);
            sources.push(input);
        }
        for index in needed {
            require!(
                bound.contains(&Some(index)),
                "the target needs `%{}`, which is not bound",
                target.value(index).name()
            );
        }

        let item = |view: &View, value| Item {
            version: view.ssa.version(),
            value,
        };
        let mut plan = Plan {
            point: item(source, start),
            landing: item(target, end),
            steps: Vec::new(),
            bindings: Vec::new(),
            keep: Vec::new(),
        };
        let (holder, operands) = hold(source, &sources, &mut plan.steps);
        let pairs = bound.into_iter().zip(operands);
        plan.bindings = pairs.filter_map(|(to, from)| Some((to?, from))).collect();
        let mut live = LiveCursor::new(&source.ssa);
        live.seek(start);
        plan.keep = plan.inputs();
        plan.keep.retain(|&value| !live.contains(value));
        self.manual.insert((from, start, to), plan);
        self.holders.push(holder);
        Ok(())
    }

    fn source(&self, input: Input<'_>, point: Point) -> Result<(Source, ir::Type), Error> {
        Ok(match input {
            Input::Local(local) => {
                let index = self.index_at(local, point)?;
                let ty = self.view(point.version).value(index).ty();
                (Source::Local(index), ty)
            }
            Input::Constant(constant) => {
                (Source::Constant(self.mirror(constant)?), constant.0.ty())
            }
            Input::Call(function, arguments) => {
                let call = Call::new(self, function, arguments, point)?;
                let ty = call.result();
                (Source::Call(call), ty)
            }
        })
    }
}

/// A step is a copy of an instruction of some view. This makes a function that never runs, to hold
/// the calls and the constants, and returns its view with an operand for each of `sources`.
fn hold(source: &View, sources: &[Source], steps: &mut Vec<Step>) -> (View, Vec<Operand>) {
    let builder = Builder::new(source.function.module());
    let ty = builder.types.void().function(&[]);
    let function = builder.module.add_function("alacarte.compensation", ty);
    builder.at_end(function.append_block(""));
    let placeholder = |&index: &_| builder.freeze(source.value(index).ty().poison());
    let place = |input: &Source| match input {
        Source::Local(_) => None,
        Source::Constant(constant) => Some(*constant),
        Source::Call(call) => {
            let arguments: Vec<_> = call.arguments.iter().map(placeholder).collect();
            Some(call.emit(&builder, &arguments))
        }
    };
    let held: Vec<_> = sources.iter().map(place).collect();
    builder.unreachable();
    let constants = held.iter().flatten().copied();
    let constants: Vec<_> = constants.filter(|value| value.is_constant()).collect();
    let view = source.read_version(function, &Snapshot::of(function), &constants);
    let item = |value: Option<ir::Value>| Item {
        version: view.ssa.version(),
        value: value
            .and_then(|value| view.find(value))
            .expect("it is held"),
    };
    let operand = |(input, held): (&Source, _)| match input {
        Source::Local(index) => Operand::Source(*index),
        Source::Constant(_) => Operand::Constant(item(held)),
        Source::Call(call) => {
            let arguments = call.arguments.iter().copied().map(Operand::Source);
            let callee = Operand::Constant(item(Some(call.function)));
            steps.push(Step {
                operation: Operation::Run(item(held)),
                operands: arguments.chain([callee]).collect(),
            });
            Operand::Step(steps.len() as u32 - 1)
        }
    };
    let operands = sources.iter().zip(held).map(operand).collect();
    (view, operands)
}
