//! Notes what the host wants of a module, and then optimizes it.

use std::marker::PhantomData;
use std::sync::Arc;

use alacarte_core::{Blocker, Value as Index};
use alacarte_emit::exit::{self, past_slots};
use alacarte_ir::{self as ir, Rooted};
use alacarte_observe::{Listing, Listings, View};
use alacarte_safepoint::{self as inner, Check, Entry, Function, Inlining, Lowering, Poll, polls};

use super::outcome::{self, Optimized};
use crate::error::{llvm, require};
use crate::finish::adopt;
use crate::model::{Callback, Origin, Origins, Resource, Scope, fingerprint, new_owners};
use crate::{
    Assumption, Condition, Error, Exit, Flag, Level, Local, Module, Point, Resumption, Retired,
    Value, Version,
};

const EXCLUDED: &str = "the host has excluded the function";

/// A module that is to become stock `-O2` code, which a running frame can still leave.
///
/// Put a function in a module together with the callees that may be inlined. Each frame that leaves,
/// inlined or not, becomes a frame of its function's base again.
///
/// ```
/// use alacarte_llvm::{Cause, Flag, Level, Unit};
/// use inkwell::{context::Context, memory_buffer::MemoryBuffer};
///
/// let context = Context::create();
/// let text = c"declare void @wait()
///     define internal i64 @step(i64 %x) {
///       call void @wait()
///       %next = add i64 %x, 1
///       ret i64 %next
///     }
///     define i64 @run(i64 %x) {
///       %next = call i64 @step(i64 %x)
///       %both = mul i64 %next, %x
///       ret i64 %both
///     }";
/// let buffer = MemoryBuffer::create_from_memory_range_copy(text.to_bytes_with_nul(), "run");
/// let module = context.create_module_from_ir(buffer)?;
///
/// let (mut unit, flag) = (Unit::new(&module)?, Flag::new());
/// unit.arm(flag);
/// let safepoint = &unit.optimize(Level::O2)?.safepoints[0];
/// let frames: Vec<_> = safepoint.frames.iter().map(|frame| &frame.function).collect();
/// assert_eq!((safepoint.cause, frames), (Cause::Return, vec![&"run".into(), &"step".into()]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Unlike [`Versions`](crate::Versions), it works on the host's own module. Until it is optimized or
/// dropped, the host may add declarations to that, and must leave the rest alone.
pub struct Unit<'ctx> {
    /// Of the first function's points. The others follow.
    first_owner: u32,
    inner: inner::Unit,
    origins: Vec<Origins>,
    checks: u32,
    flag: Option<Rooted>,
    listener: Option<Callback>,
    lookup: Option<Callback>,
    resources: Vec<Resource>,
    module: PhantomData<Module<'ctx>>,
}

impl<'ctx> Unit<'ctx> {
    /// Verifies `module`, and makes each function that it defines into base, as
    /// [`Versions::new`](crate::Versions::new) does with its copy.
    pub fn new(module: impl Into<Module<'ctx>>) -> Result<Self, Error> {
        let module = module.into().0;
        module.verify().map_err(llvm)?;
        adopt(module)?;
        let prepare = |function: ir::Value| {
            ir::number_labels(function);
            let (view, origins) = Origins::trace(Origins::parts(function), function);
            (Function::new(view, None), origins)
        };
        let (functions, origins): (Vec<_>, _) = module.defined_functions().map(prepare).unzip();
        Ok(Self {
            first_owner: new_owners(functions.len() as u32),
            inner: inner::Unit {
                module,
                functions,
                entries: Vec::new(),
                polls: false,
            },
            origins,
            checks: 0,
            flag: None,
            listener: None,
            lookup: None,
            resources: Vec::new(),
            module: PhantomData,
        })
    }

    /// Like [`Versions::point`](crate::Versions::point), in any function of the module.
    pub fn point<'a>(&self, place: impl Into<Value<'a>>) -> Result<Point, Error> {
        let (version, index) = self.origin(place.into(), |origin| origin.point)?;
        let number = self.view_of(version)?.number(index) as u32;
        Ok(Point { version, number })
    }

    /// Like [`Versions::local`](crate::Versions::local), in any function of the module.
    pub fn local<'a>(&self, value: impl Into<Value<'a>>) -> Result<Local, Error> {
        let (version, index) = self.origin(value.into(), |origin| origin.local)?;
        let local = Local::new(version, index);
        self.index_of(local).map(|_| local)
    }

    /// Gives the code safepoints in its loops and after its calls. While `flag` is raised, each
    /// frame goes down at the next one: within a bounded time if it is running, and otherwise as
    /// soon as the call that it waits in returns or unwinds.
    pub fn arm(&mut self, flag: Flag) {
        self.flag = Some(Rooted::new(
            self.inner.module,
            self.types().address(flag.0.address()),
        ));
    }

    /// Like [`arm`](Self::arm), with a byte of the host's own at a constant pointer, such as a
    /// global variable. So the code may run in another process. It is raised while it is not zero.
    pub fn arm_at<'a>(&mut self, byte: impl Into<Value<'a>>) -> Result<(), Error> {
        self.flag = Some(self.pointer(byte.into())?);
        Ok(())
    }

    /// Lets the optimizer rely on `assumption` with no test. The unit must be [armed](Self::arm), and
    /// the host must raise the flag when the assumption ceases to hold. New calls then go down at once.
    ///
    /// A frame that runs meanwhile on another thread relies on it until its next safepoint. It
    /// fails if a frame of the point's function could not leave at one.
    pub fn assume(&mut self, point: Point, assumption: Assumption<'_>) -> Result<(), Error> {
        let view = self.view_of(point.version)?;
        self.admit(
            point.version,
            polls(view).into_iter().map(|(place, ..)| place),
        )?;
        self.add_guard(point, assumption, None)
    }

    /// Tests `assumption` at `point`, and sends the frame down if it is false. This needs no flag.
    /// Returns the number that its safepoints have as their [cause](crate::Cause::Guard).
    pub fn guard(&mut self, point: Point, assumption: Assumption<'_>) -> Result<u32, Error> {
        self.add_guard(point, assumption, Some(self.checks))?;
        self.checks += 1;
        Ok(self.checks - 1)
    }

    /// Like [`guard`](Self::guard), to send the frame down when `condition` holds.
    pub fn insert(&mut self, point: Point, condition: Condition<'_>) -> Result<u32, Error> {
        let place = self.place(point)?;
        let (test, weights) = condition.check(self, point)?;
        self.resources.extend(test.resource());
        let check = Check {
            point: place,
            number: Some(self.checks),
            test: Box::new(move |builder, view, jump| {
                exit::branch(
                    builder,
                    jump,
                    test.emit(builder.before(jump), view),
                    weights,
                );
            }),
        };
        self.function_mut(point.version).checks.push(check);
        self.checks += 1;
        Ok(self.checks - 1)
    }

    /// Has the call at `point` run `body` whenever its callee is `function`, in the optimized code
    /// alone. `body` is a function of the module that behaves like it, and that LLVM can then inline.
    /// An indirect `call` compares its callee first, unless that is [assumed](Assumption::Callee).
    pub fn inline<'a>(
        &mut self,
        point: Point,
        function: impl Into<Value<'a>>,
        body: impl Into<Value<'a>>,
    ) -> Result<(), Error> {
        let (call, function) = (
            self.instruction_at(point)?,
            self.import(function.into())?.value(),
        );
        let (instruction, body) = (self.view_of(point.version)?.value(call), body.into().0);
        self.index_of_function(body)?;
        require!(
            instruction
                .real_callee()
                .is_some_and(|callee| callee.ty() == function.ty())
                && instruction.called_type() == body.content_type()
                && instruction.calling_convention() == body.calling_convention(),
            "{point} is no call with the type and the calling convention of `{}`",
            body.name()
        );
        (self.function_mut(point.version).inlinings).push(Inlining {
            call,
            function,
            body,
        });
        Ok(())
    }

    /// Gives `function` no safepoints and no base, which makes it far cheaper to compile. It may still be
    /// inlined, and its caller then leaves only after it. It must have no guard, assumption or entry.
    pub fn exclude<'a>(&mut self, function: impl Into<Value<'a>>) -> Result<(), Error> {
        let index = self.index_of_function(function.into().0)?;
        let own = &mut self.inner.functions[index];
        require!(
            own.checks.is_empty() && self.inner.entries.iter().all(|each| each.function != index),
            "`{}` has a guard, an assumption or an entry, so it cannot be excluded",
            own.view.function.name()
        );
        own.refusal.get_or_insert(EXCLUDED);
        Ok(())
    }

    /// Adds the external function `name`, by which `exit` takes a running frame of base up into the
    /// optimized code of `function`. The exit must stay in base, of a `Versions` of the same IR.
    ///
    /// With [`Slots::Shared`](crate::Slots::Shared), a frame can go up by such exits and come down
    /// by [resumptions](crate::Versions::emit_resumption) any number of times in constant stack.
    pub fn add_entry<'a>(
        &mut self,
        function: impl Into<Value<'a>>,
        exit: &Exit,
        name: &str,
    ) -> Result<(), Error> {
        let index = self.index_of_function(function.into().0)?;
        let (own, version) = (&self.inner.functions[index], self.version(index));
        require!(
            exit.landing().version.index == 0 && exit.0.fingerprint == fingerprint(&own.view),
            "the exit lands at {}, which is not in the base of `{}`",
            exit.landing(),
            own.view.function.name()
        );
        let is_taken = self.inner.module.has_global(name)
            || self.inner.entries.iter().any(|each| each.name == name);
        require!(
            !name.is_empty() && !name.contains('\0') && !name.starts_with("llvm.") && !is_taken,
            "{name:?} cannot name a new function"
        );
        let point = self.instruction_at(Point {
            version,
            ..exit.landing()
        })?;
        self.admit(version, [point])?;
        let state = own.identity().plan(&own.view.ssa, point, &[]);
        self.inner.entries.push(Entry {
            function: index,
            state: state.map_err(|blocker| self.infeasible(version, point, blocker))?,
            layout: exit.0.layout.clone(),
            name: name.to_owned(),
        });
        Ok(())
    }

    /// Makes each exit call `void function(ptr data, i32 safepoint)` before its frames resume. The
    /// two are as in a [`Destination`](crate::Destination). The function must not unwind, nor write
    /// memory that the code uses.
    pub fn notify<'a>(
        &mut self,
        function: impl Into<Value<'a>>,
        data: impl Into<Value<'a>>,
    ) -> Result<(), Error> {
        self.listener =
            Some(self.add_callback(function.into(), data.into(), self.types().void())?);
        Ok(())
    }

    /// Leaves base code out of the module. Each frame that goes down calls
    /// `ptr function(ptr data, i32 index)` instead, which must return the
    /// [compiled](crate::Versions::emit_resumption) resumption with that [index](Optimized::resumptions).
    /// So a host can compile base when it is first needed, with counters and OSR points of its own.
    pub fn look_up<'a>(
        &mut self,
        function: impl Into<Value<'a>>,
        data: impl Into<Value<'a>>,
    ) -> Result<(), Error> {
        self.lookup =
            Some(self.add_callback(function.into(), data.into(), self.types().pointer())?);
        Ok(())
    }

    /// Runs LLVM's stock pipeline on the module, and adds the exits and the base code that they lead
    /// to. The module is then ready for a code generator. As with any pipeline, handles to
    /// instructions and to internal functions may dangle afterwards.
    pub fn optimize(mut self, level: Level) -> Result<Optimized, Error> {
        self.check_unchanged()?;
        let mut checks = self.inner.functions.iter().flat_map(|each| &each.checks);
        require!(
            self.flag.is_some() || checks.all(|check| check.number.is_some()),
            "an assumption that is not tested needs a flag: arm the unit"
        );
        self.inner.polls = self.flag.is_some();
        let fault = |cause: inner::Error| match cause {
            inner::Error::Missing { .. } | inner::Error::ForeignLabel(_) => {
                Error::Misuse(cause.to_string())
            }
            inner::Error::Lost(_) | inner::Error::Llvm(_) => Error::Llvm(cause.to_string()),
        };
        let mut fingerprints = Vec::new();
        for function in self
            .inner
            .functions
            .iter_mut()
            .filter(|_| self.lookup.is_some())
        {
            function.is_dispensable = function.refusal == Some(EXCLUDED);
            let has_base = function.refusal.is_none();
            fingerprints.push(if has_base {
                fingerprint(&function.view)
            } else {
                0
            });
        }
        let optimized = self.inner.optimize(level).map_err(fault)?;
        let (safepoints, refusals) = (
            outcome::safepoints(&optimized),
            outcome::refusals(&optimized),
        );
        let callback = |own: &Callback| inner::Callback {
            function: own.function.value(),
            data: own.data.value(),
        };
        let hosted = optimized.lower(&Lowering {
            poll: self.flag.as_ref().map(|flag| Poll::Flag(flag.value())),
            listener: self.listener.as_ref().map(callback),
            lookup: self.lookup.as_ref().map(callback),
        });
        let resumption = |(function, index, area): (String, usize, _)| Resumption {
            function,
            fingerprint: fingerprints[index],
            area: Arc::new(area),
        };
        Ok(Optimized {
            safepoints,
            resumptions: hosted.map_err(fault)?.into_iter().map(resumption).collect(),
            refusals,
            retired: Retired(self.resources),
        })
    }

    fn add_guard(
        &mut self,
        point: Point,
        assumption: Assumption<'_>,
        number: Option<u32>,
    ) -> Result<(), Error> {
        let (place, guard) = (self.place(point)?, assumption.check(self, point)?);
        self.function_mut(point.version).checks.push(Check {
            point: place,
            number,
            test: Box::new(move |builder, view, jump| guard.emit(builder, view, place, jump)),
        });
        Ok(())
    }

    fn add_callback(
        &mut self,
        function: Value<'_>,
        data: Value<'_>,
        result: ir::Type,
    ) -> Result<Callback, Error> {
        let callback = self.callback(function, data, result, &[self.types().int(32)])?;
        if let Ok(index) = self.index_of_function(function.0) {
            let own = &mut self.inner.functions[index];
            require!(
                own.checks.is_empty(),
                "exits call `{}`, so it can have none",
                function.0.name()
            );
            own.refusal = Some("exits call the function");
        }
        Ok(callback)
    }

    /// The instruction before which a check for `point` goes, if a frame can leave there.
    fn place(&self, point: Point) -> Result<Index, Error> {
        let place = past_slots(self.view_of(point.version)?, self.instruction_at(point)?);
        self.admit(point.version, [place]).map(|()| place)
    }

    fn admit(
        &self,
        version: Version,
        places: impl IntoIterator<Item = Index>,
    ) -> Result<(), Error> {
        let admitted =
            self.inner.functions[(version.owner - self.first_owner) as usize].admit(places);
        admitted.map_err(|(place, blocker)| self.infeasible(version, place, blocker))
    }

    fn infeasible(&self, version: Version, place: Index, blocker: Blocker) -> Error {
        let view = &self.inner.functions[(version.owner - self.first_owner) as usize].view;
        Error::Infeasible {
            point: view.number(place),
            kind: blocker.name(),
            reason: Listings(vec![Listing::new(view, &view.function.name())]).reason(blocker),
        }
    }

    fn check_unchanged(&self) -> Result<(), Error> {
        let views = || self.inner.functions.iter().map(|each| &each.view);
        require!(
            self.inner
                .module
                .defined_functions()
                .eq(views().map(|view| view.function)),
            "the module has gained or lost a definition since the unit was made"
        );
        for view in views() {
            let own = view
                .ssa
                .values()
                .filter(|&value| view.ssa.is_instruction(value));
            require!(
                view.function
                    .instructions()
                    .eq(own.map(|value| view.value(value))),
                "`{}` has changed since the unit was made",
                view.function.name()
            );
        }
        Ok(())
    }

    fn version(&self, function: usize) -> Version {
        Version {
            owner: self.first_owner + function as u32,
            index: 0,
        }
    }

    /// Of a version that has been checked.
    fn function_mut(&mut self, version: Version) -> &mut Function {
        &mut self.inner.functions[(version.owner - self.first_owner) as usize]
    }

    fn index_of_function(&self, function: ir::Value) -> Result<usize, Error> {
        let found = self
            .inner
            .functions
            .iter()
            .position(|each| each.view.function == function);
        found.ok_or_else(|| {
            Error::Misuse("a function that the unit's module defines is needed".into())
        })
    }

    fn origin(
        &self,
        value: Value<'_>,
        part: fn(Origin) -> Option<Index>,
    ) -> Result<(Version, Index), Error> {
        let found = (self.origins.iter().enumerate())
            .find_map(|(index, own)| Some((self.version(index), part(own.of(value.0)?)?)));
        found.ok_or_else(|| {
            Error::Misuse("the value has no counterpart in reachable code of the unit".into())
        })
    }
}

impl Scope for Unit<'_> {
    fn view_of(&self, version: Version) -> Result<&View, Error> {
        let found = self
            .inner
            .functions
            .get(version.owner.wrapping_sub(self.first_owner) as usize);
        let found = found
            .filter(|_| version.index == 0)
            .map(|function| &function.view);
        found
            .ok_or_else(|| Error::Misuse("the point or the value is not one of this unit's".into()))
    }

    fn types(&self) -> ir::Types {
        self.inner.module.types()
    }

    fn root(&self, constant: ir::Value) -> Result<Rooted, Error> {
        Ok(Rooted::new(
            self.inner.module,
            self.inner.module.import(constant),
        ))
    }
}

impl std::fmt::Debug for Unit<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names = self
            .inner
            .functions
            .iter()
            .map(|each| each.view.function.name());
        formatter.debug_list().entries(names).finish()
    }
}
