//! Hand-written mappings, for a transformation of the host's own.

use alacarte_core::{FrameState, Item, LiveCursor, Operand, Operation, Step};
use alacarte_ir::{self as ir, Builder, Rooted, Snapshot};
use alacarte_observe::View;

use crate::error::require;
use crate::model::Scope;
use crate::model::{Call, Erased};
use crate::{Error, Local, Point, Value, Versions};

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
    Constant(Rooted),
    Call(Call),
}

impl Versions<'_> {
    /// Writes the plan from `point` to `landing`, between an [adopted](Self::adopt) version and its
    /// parent, in either direction. It then composes with generated plans like one of them.
    ///
    /// `bindings` must cover each value that the target needs at `landing`. Its calls run in order;
    /// one that is bound to `None` runs only for its effect. Types, availability and coverage are
    /// checked, but that the plan is right is the host's word. A point is mapped only once.
    ///
    /// The versions that are generated from the target assume that its values are as it defines
    /// them. A plan that goes on into one is infeasible where it would lose one of these bindings.
    pub fn map(
        &mut self,
        point: Point,
        landing: Point,
        bindings: &[(Option<Local>, Input<'_>)],
    ) -> Result<(), Error> {
        let (start, end) = (self.instruction_at(point)?, self.instruction_at(landing)?);
        let (from, to) = (point.version, landing.version);
        let child = if from.index > to.index { from } else { to };
        let parent = self.data(child)?.parent;
        require!(
            self.lineages.contains_key(&child.index) && [Some(from), Some(to)].contains(&parent),
            "a hand-written plan must join an adopted version and its parent, unlike {point} and {landing}"
        );
        require!(
            !self.lineages[&child.index]
                .manual
                .contains_key(&(from, start)),
            "{point} is mapped already"
        );
        let in_place = |point: Point, instruction| {
            let state = self.data(point.version)?.state_in_place(instruction, &[]);
            state.map_err(|blocker| self.infeasible(point, blocker))
        };
        in_place(point, start)?;
        let needed = in_place(landing, end)?.inputs();
        let (source, target) = (self.view(from), self.view(to));

        let (mut bound, mut sources) = (Vec::new(), Vec::new());
        for &(local, input) in bindings {
            let index = local.map(|each| self.index_at(each, landing)).transpose()?;
            let (input, ty) = self.source(input, point)?;
            if let Some(index) = index {
                let value = target.value(index);
                require!(
                    value.ty() == ty && !bound.contains(&Some(index)),
                    "`%{}` must be bound once at {landing}, to a value of type `{}`",
                    value.name(),
                    value.ty().print()
                );
            }
            bound.push(index);
            sources.push(input);
        }
        let missing = needed
            .into_iter()
            .filter(|&index| !bound.contains(&Some(index)));
        let missing: Vec<_> = missing
            .map(|index| format!("`%{}`", target.value(index).name()))
            .collect();
        require!(
            missing.is_empty(),
            "at {landing} the target needs {}, which {} not bound",
            missing.join(", "),
            if missing.len() == 1 { "is" } else { "are" }
        );

        let item = |view: &View, value| Item {
            version: view.ssa.version(),
            value,
        };
        let mut plan = FrameState::new(item(source, start), item(target, end));
        let (scaffold, operands) = scaffold(source, &sources, &mut plan.steps);
        let pairs = bound.into_iter().zip(operands);
        plan.frame.bindings = pairs.filter_map(|(to, from)| Some((to?, from))).collect();
        let mut live = LiveCursor::new(&source.ssa);
        live.seek(start);
        plan.keep = plan.inputs();
        plan.keep.retain(|&value| !live.contains(value));
        let constants = sources.into_iter().filter_map(|source| match source {
            Source::Constant(constant) => Some(constant),
            _ => None,
        });
        let lineage = self
            .lineages
            .get_mut(&child.index)
            .expect("it was just found");
        lineage.manual.insert((from, start), plan);
        let function = Erased(scaffold.function);
        lineage
            .scaffolds
            .push((scaffold, function, constants.collect()));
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
                (Source::Constant(self.import(constant)?), constant.0.ty())
            }
            Input::Call(function, arguments) => {
                let call = self.call(function, arguments, point)?;
                let ty = call.result();
                (Source::Call(call), ty)
            }
        })
    }
}

/// A step is a copy of an instruction of some view. This makes a function that never runs, to hold
/// the calls and the constants, and returns its view with an operand for each of `sources`.
fn scaffold(source: &View, sources: &[Source], steps: &mut Vec<Step>) -> (View, Vec<Operand>) {
    let builder = Builder::new(source.function.module());
    let ty = builder.types.void().function(&[]);
    let function = builder.module.add_function("alacarte.compensation", ty);
    builder.at_end(function.append_block(""));
    let placeholder = |&index: &_| builder.freeze(source.value(index).ty().poison());
    let place = |input: &Source| match input {
        Source::Local(_) => None,
        Source::Constant(constant) => Some(constant.value()),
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
            let callee = Operand::Constant(item(Some(call.function.value())));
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
