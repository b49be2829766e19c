//! OSR points and guards whose other end is up to the host.

use std::num::NonZeroUsize;
use std::sync::Arc;

use alacarte_core::{Block, Blocker, Kind, LiveCursor, Operand, Strategy, Value as Index};
use alacarte_emit::{Layout, Locals, Passing, Slots, ingredients};

use super::{Assumption, Condition, Path};
use crate::error::require;
use crate::model::{Cause, Check, Description, Resource, Scope, Target, Way, fingerprint};
use crate::{Error, Exit, InstantFrame, Local, OpenPoint, Point, Value, Version, Versions};

/// Where an [`Exit`] takes its frame.
///
/// Each function is a function of the host with C's calling convention, or any constant pointer to
/// one, and `data` is any constant pointer. So the code may run in another process.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Destination<'a> {
    /// To the [entry](Versions::emit_entry) whose address is in the word at this constant pointer.
    /// While the word is null, the frame stays. Store to it atomically.
    Cell(Value<'a>),
    /// To the [entry](Versions::emit_entry) that `ptr function(ptr data)` returns. After null the
    /// frame stays, so the function of a guard must not return that. It must not unwind, and is
    /// bound like a [condition](Condition::call).
    Lookup {
        /// What to call.
        function: Value<'a>,
        /// Its argument.
        data: Value<'a>,
    },
    /// To `result function(ptr data, ptr transition, ptr values)`, which finishes the activation in
    /// the host's own way. It gets a [`Transition`](crate::Transition), and the values of the
    /// landing point at their [offsets](Exit::offset). What it returns, the frame returns.
    ///
    /// No collector knows the managed pointers among the values, so it must make them roots before
    /// anything can move.
    Interpreter {
        /// What to call.
        function: Value<'a>,
        /// Its first argument.
        data: Value<'a>,
    },
}

impl Versions<'_> {
    /// Describes how a frame at `point` hands over the live values of a landing point in `to`, and
    /// `keep`, which are further values of `to`. The exit itself runs the compensation code. `to`
    /// may be the point's own version, which leaves the choice of a target for later.
    ///
    /// Nothing changes until it is given to [`insert_exit`](Self::insert_exit) or
    /// [`insert_guard`](Self::insert_guard).
    pub fn exit(
        &self,
        point: Point,
        to: Version,
        keep: &[Local],
        slots: Slots,
    ) -> Result<Exit, Error> {
        let exit = self.describe_exit(point, (to, None), keep, slots)?;
        Ok(Exit(Arc::new(exit)))
    }

    /// Like [`exit`](Self::exit), for the exit from the version `from` that lands exactly at
    /// `landing`. This suits an interpreter, which can resume only between its own instructions.
    /// `from` must be the landing point's version, or have been generated from it.
    pub fn exit_to(
        &self,
        landing: Point,
        from: Version,
        keep: &[Local],
        slots: Slots,
    ) -> Result<Exit, Error> {
        let gone = Blocker::Unsupported("the passes have left nothing of its block");
        let point = self
            .follow(landing, from)?
            .ok_or_else(|| self.infeasible(landing, gone))?;
        let exact = self.instruction_at(landing)?;
        let exit = self.describe_exit(point, (landing.version, Some(exact)), keep, slots)?;
        Ok(Exit(Arc::new(exit)))
    }

    /// Describes the exit that instant code has at `point`, the start of a block of base. It is like
    /// an [exit](Self::exit) from base to base, and other code can [have it too](Self::insert_exit).
    ///
    /// The versions must have been made from the same IR as the code, in any context. Only the
    /// continuation can copy slots.
    pub fn exit_from(
        &self,
        frame: &InstantFrame,
        point: Point,
        slots: Slots,
    ) -> Result<Exit, Error> {
        let (instruction, view, map) = (
            self.instruction_at(point)?,
            self.view(self.base()),
            &*frame.0,
        );
        require!(
            slots != Slots::CopiedBySource,
            "instant code copies no slots"
        );
        let is_probed = |block| {
            map.exits.contains(&Block::as_u32(block)) && view.ssa.start(block) == instruction
        };
        require!(
            point.version == self.base()
                && is_probed(view.ssa.block(instruction))
                && map.fingerprint == self.numbering(),
            "the instant code has no exit at {point}, or is that of another function"
        );
        let mut exit = self.describe_exit(point, (point.version, None), &[], slots)?;
        let size = |value: Index| view.function.module().size_of(view.value(value).ty());
        let offset = |value: Index| {
            (map.offset(value.as_u32()).map(u64::from)).or_else(|| (size(value) == 0).then_some(0))
        };
        let lost = Blocker::Unsupported("the instant code has not kept a value");
        (exit.layout.rearrange(map.size.into(), offset))
            .ok_or_else(|| self.infeasible(point, lost))?;
        Ok(Exit(Arc::new(exit)))
    }

    fn describe_exit(
        &self,
        point: Point,
        (to, exact): (Version, Option<Index>),
        keep: &[Local],
        slots: Slots,
    ) -> Result<Description, Error> {
        let (instruction, data) = (self.instruction_at(point)?, self.data(to)?);
        let mut path = Path::new(self, point.version, to, Strategy::Full)?;
        let mut plan = |wanted: &[_]| {
            let planned = match exact {
                Some(landing) => path.plan_to(instruction, landing, wanted),
                None => path.plan(instruction, wanted),
            };
            planned.map_err(|blocker| self.infeasible(point, blocker))
        };
        let (mut planned, view) = (plan(&[])?, &data.view);
        let (landing, at) = (planned.landing, planned.state.frame.landing.value);
        let mut live = LiveCursor::new(&view.ssa);
        live.seek(at);
        let mut values = live.values().to_vec();
        values.retain(|&value| view.ssa.matters(value));
        let mut wanted = Vec::new();
        for &local in keep {
            wanted.push(self.index_at(local, landing)?);
        }
        values.extend(&wanted);
        wanted.extend(ingredients(view, &values));
        wanted.retain(|&value| !live.contains(value) || !view.ssa.matters(value));
        if !wanted.is_empty() {
            planned = plan(&wanted)?;
        }
        let layout = match slots {
            Slots::Shared => Layout::shared(view, &values),
            _ => {
                let locals = data.locals.get_or_init(|| Locals::of(view));
                Layout::new(view, &values, slots, |value| {
                    locals.passing(&view.ssa, value, at, &live)
                })
            }
        };
        let is_shared_slot = |&(value, passing, _): &(_, Passing, _)| {
            view.ssa.kind(value) == Kind::StaticAlloca
                && layout.shares(passing)
                && matches!(planned.state.frame.binding(value), Some(Operand::Source(_)))
        };
        let shared_slots = layout.entries().filter(is_shared_slot);
        let shared_slots = shared_slots
            .map(|(slot, ..)| (Local::new(to, slot), view.value(slot).allocation_size()))
            .collect();
        // The plan that follows an exit in place is not known yet.
        let is_in_place = to == point.version;
        Ok(Description {
            point,
            landing,
            wraps: is_in_place || planned.wraps,
            state: (!is_in_place).then_some(planned.state),
            layout,
            fingerprint: self.fingerprint(to),
            shared_slots,
        })
    }

    /// Inserts an OSR point that takes `exit` to `destination` when `condition` holds.
    ///
    /// An exit that stays in its own version may come from another `Versions`, as for
    /// [`emit_entry`](Self::emit_entry). One entry then serves the code of both.
    pub fn insert_exit(
        &mut self,
        exit: &Exit,
        condition: Condition<'_>,
        destination: Destination<'_>,
    ) -> Result<(), Error> {
        let (point, landing) = self.ends(exit)?;
        let target = Target::Exit(exit.clone(), self.way(exit, landing, destination)?);
        let cause = self.cause(condition, point, landing.version)?;
        self.note(Check {
            point,
            cause,
            target,
        });
        Ok(())
    }

    /// Inserts a guard that takes `exit` to `destination` when `assumption` is false. Unlike
    /// [`specialize`](Self::specialize), this adds to the version of the exit's point, and emits no
    /// code for the fallback, which can wait until the guard first fails.
    pub fn insert_guard(
        &mut self,
        exit: &Exit,
        assumption: Assumption<'_>,
        destination: Destination<'_>,
    ) -> Result<(), Error> {
        let (point, landing) = self.ends(exit)?;
        require!(
            !matches!(destination, Destination::Cell(_)),
            "the guard at {point} cannot stay when it fails, so a cell is no destination for it"
        );
        require!(
            point.version != landing.version
                || matches!(destination, Destination::Interpreter { .. }),
            "the guard at {point} must lead to another version, or it would fail there again"
        );
        let target = Target::Exit(exit.clone(), self.way(exit, landing, destination)?);
        let cause = Cause::Guard(assumption.check(self, point)?);
        self.note(Check {
            point,
            cause,
            target,
        });
        Ok(())
    }

    /// Inserts an open OSR point: when `condition` holds, `build` is asked for a target.
    ///
    /// `build` runs on the thread that fired. It returns the address of a function that
    /// [`emit_target`](Self::emit_target) made for this point, compiled by the host, and the point
    /// caches that. If it returns `None` the frame stays, and the next firing asks again. Only one
    /// thread runs `build` at a time; others that fire meanwhile stay. After a panic it is not asked
    /// again. Like a [condition](Condition::call), it must not write the function's memory.
    ///
    /// The point hands over the arguments, the live values and `keep`, so a plan for it must have
    /// no other value in its [keep set](Plan::keep_set). Those of [`Strategy::LiveOpt`] never do.
    /// The point and `build` last until they are [removed](Self::remove_points) and freed.
    pub fn insert_open(
        &mut self,
        point: Point,
        condition: Condition<'_>,
        keep: &[Local],
        build: impl FnMut(OpenPoint) -> Option<NonZeroUsize> + Send + 'static,
    ) -> Result<OpenPoint, Error> {
        let arguments = self.data(point.version)?.view.ssa.arguments();
        let arguments = arguments.map(|argument| Local::new(point.version, argument));
        let keep: Vec<_> = arguments.chain(keep.iter().copied()).collect();
        let exit = self.exit(point, point.version, &keep, Slots::Shared)?;
        let cause = self.cause(condition, point, point.version)?;
        let open = OpenPoint::new(exit.clone(), Box::new(build));
        let resources = &mut self.data_mut(point.version)?.resources;
        resources.push((point.version, Resource::Open(open)));
        let target = Target::Exit(exit, Way::Open(open));
        self.note(Check {
            point,
            cause,
            target,
        });
        Ok(open)
    }

    /// Makes all code that is emitted from now on call `void function(ptr data, ptr transition)` at
    /// each [`Transition`](crate::Transition), after the compensation code. The two are as in a
    /// [`Destination`]. The function must not unwind, and is bound like a
    /// [condition](Condition::call).
    pub fn notify<'a>(
        &mut self,
        function: impl Into<Value<'a>>,
        data: impl Into<Value<'a>>,
    ) -> Result<(), Error> {
        let void = self.private.module().types().void();
        self.listener = Some(self.callback(
            function.into(),
            data.into(),
            void,
            &[self.types().pointer()],
        )?);
        Ok(())
    }

    /// The landing point of `exit`, which may be from another `Versions`, among these versions.
    pub(crate) fn locate(&self, exit: &Exit) -> Result<Point, Error> {
        let version = self.version(exit.landing().version.index);
        require!(
            self.data(version).is_ok() && self.fingerprint(version) == exit.0.fingerprint,
            "the exit lands at {}, and that version is not here or has other code",
            exit.landing()
        );
        Ok(Point {
            version,
            ..exit.landing()
        })
    }

    fn ends(&self, exit: &Exit) -> Result<(Point, Point), Error> {
        let landing = self.locate(exit)?;
        let point = exit.0.state.as_ref().map_or(landing, |_| exit.point());
        self.instruction_at(point).map(|_| (point, landing))
    }

    fn way(&self, exit: &Exit, landing: Point, destination: Destination<'_>) -> Result<Way, Error> {
        let (types, view) = (self.private.module().types(), self.view(landing.version));
        Ok(match destination {
            Destination::Cell(cell) => Way::Cell(self.pointer(cell)?),
            Destination::Lookup { function, data } => {
                Way::Lookup(self.callback(function, data, types.pointer(), &[])?)
            }
            Destination::Interpreter { function, data } => {
                require!(
                    (exit.0.layout.entries()).all(|(_, passing, _)| passing != Passing::Selector),
                    "{landing} needs an exception's selector, which means nothing to an interpreter"
                );
                let result = view.function.content_type().result();
                Way::Interpreter(self.callback(function, data, result, &[types.pointer(); 2])?)
            }
        })
    }

    /// The instant back end's fingerprint of base, which it can take without a view.
    fn numbering(&self) -> u64 {
        let data = &self.all[&self.base().index];
        *(data.numbering).get_or_init(|| alacarte_instant::fingerprint(data.view.function))
    }

    pub(crate) fn fingerprint(&self, version: Version) -> u64 {
        let data = &self.all[&version.index];
        *data.fingerprint.get_or_init(|| fingerprint(&data.view))
    }
}
