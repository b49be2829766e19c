//! When an OSR point fires.

use std::sync::atomic::AtomicU32;

use super::error::require;
use super::{Error, Flag, Local, Point, Value, Versions};
use crate::ir::{self, Builder, Opcode, Predicate};
use crate::view::View;

/// The weights of leaving and of staying, where leaving is not expected.
pub(super) const RARELY: [u32; 2] = [1, 1 << 20];

/// When an OSR point fires, and how likely that is.
///
/// [`every`](Self::every) and [`raised`](Self::raised) put an address of this process in the code.
#[derive(Clone, Debug)]
pub struct Condition<'a> {
    kind: Kind<'a>,
    pub(super) weights: [u32; 2],
}

#[derive(Clone, Debug)]
enum Kind<'a> {
    Every(u32),
    Raised(Flag),
    Call(Value<'a>, Vec<Local>),
}

impl<'a> Condition<'a> {
    /// Fires at each arrival.
    pub fn always() -> Self {
        Self::every(1)
    }

    /// Fires at each `count`th arrival, counted over all activations. Threads share the counter
    /// without a lock, so they may lose counts. A count of 0 is refused on insertion.
    pub fn every(count: u32) -> Self {
        Self {
            kind: Kind::Every(count),
            weights: [1, count.saturating_sub(1)],
        }
    }

    /// Fires while `flag` is raised.
    pub fn raised(flag: Flag) -> Self {
        Self {
            kind: Kind::Raised(flag),
            weights: RARELY,
        }
    }

    /// Fires when `function`, given `arguments`, returns an integer other than zero. If it is
    /// defined in the module that the code goes to, [`finish`](crate::finish) can inline it.
    ///
    /// The versions were optimized without this call. So it must return, must not write memory that
    /// they use, and may find stores to such memory pending.
    pub fn call(function: impl Into<Value<'a>>, arguments: &[Local]) -> Self {
        Self {
            kind: Kind::Call(function.into(), arguments.to_vec()),
            weights: RARELY,
        }
    }

    /// Sets the branch weights of firing and of staying. By default they follow from the count, and
    /// a flag or a call is expected hardly ever to fire.
    #[must_use]
    pub fn weights(mut self, fire: u32, stay: u32) -> Self {
        self.weights = [fire, stay];
        self
    }

    /// Checks the condition for `point`, and lets go of the host's values.
    pub(super) fn bind(&self, versions: &Versions<'_>, point: Point) -> Result<Test, Error> {
        Ok(match &self.kind {
            Kind::Every(0) => return Err(Error::Misuse("a count must be at least 1".into())),
            Kind::Every(1) => Test::Always,
            &Kind::Every(count) => Test::Every(count, Box::leak(Box::default())),
            &Kind::Raised(flag) => Test::Raised(flag),
            Kind::Call(function, arguments) => {
                let call = Call::new(versions, *function, arguments, point)?;
                require!(
                    call.result().bits().is_some(),
                    "a condition must return an integer"
                );
                Test::Call(call)
            }
        })
    }
}

/// A checked condition.
pub(super) enum Test {
    Always,
    Every(u32, &'static AtomicU32),
    Raised(Flag),
    Call(Call),
}

impl Test {
    /// Emits the `i1` that says whether to fire. `source` is a copy of the point's version.
    pub fn emit(&self, builder: &Builder, source: &View) -> ir::Value {
        let types = builder.types;
        let poll = |bits: u32, address: usize| {
            let load = builder.load(types.int(bits), types.address(address));
            load.set_atomic(false);
            load
        };
        match self {
            Self::Always => types.int(1).integer(1),
            Self::Every(count, counter) => {
                let address = counter.as_ptr() as usize;
                let next = builder.binary(Opcode::LLVMAdd, poll(32, address), types.i32(1));
                let is_due = builder.compare(Predicate::LLVMIntUGE, next, types.i32(*count));
                let next = builder.select(is_due, types.i32(0), next);
                builder
                    .store(next, types.address(address))
                    .set_atomic(false);
                is_due
            }
            Self::Raised(flag) => builder.is_nonzero(poll(8, flag.address())),
            Self::Call(call) => {
                let arguments = call.arguments.iter().map(|&index| source.value(index));
                // Branching on poison is undefined, and a dead value may well be poison.
                let arguments: Vec<_> = arguments.map(|value| builder.freeze(value)).collect();
                builder.is_nonzero(call.emit(builder, &arguments))
            }
        }
    }
}

/// A call from a point to a function of the host, whose types agree.
pub(super) struct Call {
    pub function: ir::Value,
    pub arguments: Vec<alacarte_core::Value>,
}

impl Call {
    pub fn new(
        versions: &Versions<'_>,
        function: Value<'_>,
        arguments: &[Local],
        point: Point,
    ) -> Result<Self, Error> {
        let host = function.0;
        require!(host.is_function(), "only a function can be called");
        let arguments = arguments.iter().map(|&each| versions.index_at(each, point));
        let call = Self {
            function: versions.mirror(function)?,
            arguments: arguments.collect::<Result<_, _>>()?,
        };
        let view = &versions.member(point.version)?.view;
        let types: Vec<_> = call.arguments.iter().map(|&a| view.value(a).ty()).collect();
        let expected = call.result().function(&types);
        require!(
            host.content_type() == expected,
            "`{}` has the type `{}`, and is called as `{}`",
            host.name(),
            host.content_type().print(),
            expected.print()
        );
        Ok(call)
    }

    pub fn result(&self) -> ir::Type {
        self.function.content_type().result()
    }

    pub fn emit(&self, builder: &Builder, arguments: &[ir::Value]) -> ir::Value {
        let call = builder.call(self.result(), self.function, arguments);
        call.set_calling_convention(self.function.calling_convention());
        call
    }
}
