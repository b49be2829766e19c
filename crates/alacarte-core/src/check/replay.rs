//! Runs one plan on symbols: its steps, then its bindings, then what it leaves in memory.

use rustc_hash::FxHashSet;

use super::alignment::Meeting;
use super::contents::{Content, Relation};
use super::places::Place;
use super::symbol::Symbol;
use super::{Checker, Violation};
use crate::mapping::{Access, Side};
use crate::ssa::{Kind, Value};
use crate::state::{FrameState, Operand, Operation, Step};

impl Checker<'_> {
    /// Gives the first violation that it finds. `plan` must cross this one edge.
    pub fn check(&mut self, plan: &FrameState) -> Result<(), Violation> {
        for (side, item) in [
            (self.from, plan.point),
            (self.from.other(), plan.frame.landing),
        ] {
            let function = self.functions[side];
            if self.symbol(item)?.0 != side
                || !function.is_point(item.value)
                || function.kind(item.value) == Kind::Pad
                || (function.instructions(function.block(item.value)))
                    .any(|call| call < item.value && function.effects(call).ends_frame)
            {
                return Err(Violation::NotAPoint(item));
            }
            if let Some(reason) = function.unsupported() {
                return Err(Violation::Unsupported(reason));
            }
        }
        if let Some(&call) = self.after_returns_twice.get(&plan.point.value) {
            return Err(Violation::TiedToFrame(self.item((self.from, call))));
        }
        if let Some(&bound) = self.before_frame_bound.get(&plan.frame.landing.value) {
            return Err(Violation::TiedToFrame(
                self.item((self.from.other(), bound)),
            ));
        }
        let alignment = &self.memory.places.alignment;
        let meeting = alignment.meet(self.from, plan.point, plan.frame.landing)?;
        replay(self, plan, &meeting)
    }
}

fn replay(
    checker: &mut Checker<'_>,
    plan: &FrameState,
    meeting: &Meeting,
) -> Result<(), Violation> {
    let mut replay = Replay {
        from: checker.from,
        to: checker.from.other(),
        differences: checker.memory.differences(meeting.now),
        checker,
        plan,
        meeting,
        results: Vec::with_capacity(plan.steps.len()),
        stores: Vec::new(),
    };
    for &value in &plan.keep {
        replay.available_input(value)?;
    }
    for step in &plan.steps {
        let result = replay.run(step)?;
        replay.results.push(result);
    }
    replay.check_bindings()?;
    replay.check_memory()
}

struct Replay<'r, 'a> {
    checker: &'r mut Checker<'a>,
    plan: &'r FrameState,
    meeting: &'r Meeting,
    from: Side,
    to: Side,
    differences: Vec<(Place, Content)>,
    /// By step.
    results: Vec<Option<Meaning>>,
    /// The stores that the plan has made so far.
    stores: Vec<(Place, Symbol)>,
}

/// What an operand is known to be.
#[derive(Clone, Copy)]
enum Meaning {
    /// A value as the source has it at the point, or as the target has it at the landing point.
    Value(Symbol),
    /// What this instruction of the source would compute. It can serve only as an address.
    Early(Symbol),
    /// What the source has in this place.
    Content(Place),
    Anything,
}

impl Replay<'_, '_> {
    fn run(&mut self, step: &Step) -> Result<Option<Meaning>, Violation> {
        let (Operation::Run(instruction) | Operation::LoadLike(instruction)) = step.operation;
        let symbol @ (side, value) = self.checker.symbol(instruction)?;
        let function = self.checker.functions[side];
        let (index, effects) = (self.results.len(), function.effects(value));
        let is_fetch = step.operation == Operation::LoadLike(instruction);
        let expected = match is_fetch {
            true => 1,
            false => function.operands(value).len(),
        };
        if step.operands.len() != expected {
            return Err(Violation::OperandCount {
                step: index,
                expected,
            });
        }
        let has_run = self.is_in_scope(symbol);
        let is_redo = side == self.to && has_run;
        let has_twin = self.checker.memory.places.alignment.twin(symbol).is_some();
        let unsafe_step = Violation::UnsafeStep {
            step: index,
            instruction,
        };
        match function.kind(value) {
            _ if effects.ordered || effects.intransferable => Err(unsafe_step),
            Kind::Load | Kind::Store if is_fetch => {
                let place = self.check_address(symbol, step.operands[0])?;
                self.check_not_overwritten(place)?;
                // Knowing what is there shows that the memory may be read.
                let state = self.checker.memory.state(place, self.meeting.now);
                match state.holds[self.from].is_empty() {
                    true => Err(unsafe_step),
                    false => Ok(Some(Meaning::Content(place))),
                }
            }
            _ if is_fetch => Err(unsafe_step),
            Kind::Store => self.store(symbol, step).map(|()| None),
            Kind::Pure if is_redo => self.redo(symbol, step),
            // Two slots for one variable would be wrong, and so would two for one address.
            Kind::StaticAlloca if is_redo && !has_twin && !self.has_redone(symbol) => {
                self.redo(symbol, step)
            }
            Kind::Load if is_redo => {
                self.check_reload(symbol)?;
                self.redo(symbol, step)
            }
            Kind::Pure if side == self.from && (has_run || !effects.may_trap) => {
                for (&found, &operand) in step.operands.iter().zip(function.operands(value)) {
                    self.check_term(found, (side, operand))?;
                }
                Ok(Some(match has_run {
                    true => Meaning::Value(symbol),
                    false => Meaning::Early(symbol),
                }))
            }
            _ => Err(unsafe_step),
        }
    }

    fn has_redone(&self, symbol: Symbol) -> bool {
        (self.results.iter()).any(|r| matches!(*r, Some(Meaning::Value(s)) if s == symbol))
    }

    /// An instruction that the target has run gives the same result on the same operands.
    fn redo(&mut self, (side, value): Symbol, step: &Step) -> Result<Option<Meaning>, Violation> {
        let operands = self.checker.functions[side].operands(value);
        for (&found, &operand) in step.operands.iter().zip(operands) {
            let meaning = self.meaning(found)?;
            if !self.gives(meaning, operand)? {
                return Err(self.wrong_operand(found, (side, operand)));
            }
        }
        Ok(Some(Meaning::Value((side, value))))
    }

    fn check_reload(&mut self, load: Symbol) -> Result<(), Violation> {
        let memory = &mut self.checker.memory;
        let in_target = memory.places.clobber(load, self.plan.frame.landing.value);
        let mut writer = in_target.map(|writer| (self.to, writer));
        for &(place, _) in &self.differences {
            if matches!(place, Place::Footprint(_))
                || memory.places.access(load, place) != Access::default()
            {
                // The oracle can compare a call with a load, though not the other way round.
                let writes = memory.lone_writes(place).to_vec();
                let mut own = writes.iter().filter(|write| write.0 == load.0).peekable();
                if own.peek().is_none() || own.any(|write| memory.places.may_write(write.1, load)) {
                    writer = writer.or(writes.first().copied());
                }
            }
        }
        writer.map_or(Ok(()), |writer| Err(self.clobbered(writer)))
    }

    /// A fetch is to see the memory of the source, which a store of the plan may have changed.
    fn check_not_overwritten(&mut self, place: Place) -> Result<(), Violation> {
        let places = &mut self.checker.memory.places;
        let mut stores = self.stores.iter().map(|&(_, store)| store);
        let writer = stores.find(|&store| places.access(store, place).writes);
        writer.map_or(Ok(()), |writer| Err(self.clobbered(writer)))
    }

    /// A store is right if it writes what the target has there, so the order of stores is free.
    fn store(&mut self, store: Symbol, step: &Step) -> Result<(), Violation> {
        let place = self.check_address(store, step.operands[1])?;
        let found = step.operands[0];
        let meaning = self.meaning(found)?;
        let state = self.checker.memory.state(place, self.meeting.now);
        for &held in &state.holds[self.to] {
            let axioms = &self.checker.memory.places.axioms;
            // The φs at the end of an edge have been redefined since the moment of the transition.
            let is_current = |(side, value): Symbol| {
                let function = self.checker.functions[side];
                side == self.from
                    || self.meeting.ahead.is_empty()
                    || !function.is_instruction(value)
                    || function.block(value) != function.block(self.plan.frame.landing.value)
            };
            if matches!(meaning, Meaning::Value(s) if is_current(s) && axioms.are_equal(s, held))
                || held.0 == self.to
                    && is_current(held)
                    && self.is_in_scope(held)
                    && self.gives(meaning, held.1) == Ok(true)
            {
                self.stores.push((place, store));
                return Ok(());
            }
        }
        Err(Violation::WrongStore {
            step: self.results.len(),
            found,
        })
    }

    fn check_address(&mut self, access: Symbol, found: Operand) -> Result<Place, Violation> {
        let address = self.checker.functions[access.0].address(access.1);
        let place = self.checker.memory.places.of(access);
        let meaning = self.meaning(found)?;
        let is_right = match (meaning, place) {
            (Meaning::Value(symbol) | Meaning::Early(symbol), Place::Cell(term, _)) => {
                self.checker.memory.places.term(symbol) == term
            }
            _ => false,
        };
        let is_targets = access.0 == self.to && self.is_in_scope(access);
        match is_right || is_targets && self.gives(meaning, address)? {
            true => Ok(place),
            false => Err(self.wrong_operand(found, (access.0, address))),
        }
    }

    fn check_term(&mut self, found: Operand, expected: Symbol) -> Result<(), Violation> {
        match self.meaning(found)? {
            Meaning::Value(symbol) | Meaning::Early(symbol)
                if (self.checker.memory.places.axioms).are_identical(symbol, expected) =>
            {
                Ok(())
            }
            _ => Err(self.wrong_operand(found, expected)),
        }
    }

    fn check_bindings(&mut self) -> Result<(), Violation> {
        let (target, landing) = (
            self.checker.functions[self.to],
            self.plan.frame.landing.value,
        );
        let mut bound = Vec::with_capacity(self.plan.frame.bindings.len());
        let mut live_count = 0;
        for &(value, found) in &self.plan.frame.bindings {
            let item = self.checker.item((self.to, value));
            self.checker.symbol(item)?;
            let usage = &self.checker.usage[self.to];
            let is_observable = usage.is_observable(value);
            live_count += usize::from(usage.is_live(target, value, landing));
            bound.push(value);
            match self.meaning(found)? {
                Meaning::Anything if is_observable => {
                    return Err(Violation::ArbitraryObserved(item));
                }
                Meaning::Anything => {}
                meaning if self.is_in_scope((self.to, value)) && self.gives(meaning, value)? => {}
                _ => return Err(Violation::WrongBinding { value: item, found }),
            }
        }
        bound.sort_unstable();
        if let Some(pair) = bound.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Violation::BoundTwice(self.checker.item((self.to, pair[0]))));
        }
        let usage = &self.checker.usage[self.to];
        if live_count == usage.live_count(landing) {
            return Ok(());
        }
        let unbound = (target.values())
            .find(|v| usage.is_live(target, *v, landing) && bound.binary_search(v).is_err())
            .expect("fewer values are bound than are live");
        Err(Violation::Unbound(self.checker.item((self.to, unbound))))
    }

    fn check_memory(&mut self) -> Result<(), Violation> {
        let memory = &mut self.checker.memory;
        let is_harmful = |(place, state): &&(Place, Content)| {
            let is_stored = self.stores.iter().any(|(stored, _)| stored == place);
            state.relation == Relation::Lost
                || matches!(place, Place::Footprint(_))
                || !is_stored && !memory.is_dead(*place, self.to, self.meeting.resumed)
        };
        match self.differences.iter().find(is_harmful) {
            Some(&(place, _)) => {
                let write = self.checker.memory.lone_writes(place)[0];
                Err(Violation::MissingStore(self.checker.item(write)))
            }
            None => Ok(()),
        }
    }

    fn meaning(&self, operand: Operand) -> Result<Meaning, Violation> {
        let meaning = match operand {
            Operand::Source(value) => {
                let symbol @ (side, _) = self.available_input(value)?;
                let (source, point) = (self.checker.functions[side], self.plan.point.value);
                if !self.checker.usage[side].is_live(source, value, point)
                    && !self.plan.keep.contains(&value)
                {
                    return Err(Violation::NotKept(self.checker.item(symbol)));
                }
                Some(Meaning::Value(symbol))
            }
            Operand::Step(step) => self.results.get(step as usize).copied().flatten(),
            Operand::Constant(item) => {
                let (side, value) = self.checker.symbol(item)?;
                let is_constant = self.checker.functions[side].is_constant(value);
                is_constant.then_some(Meaning::Value((side, value)))
            }
            Operand::Arbitrary => Some(Meaning::Anything),
        };
        meaning.ok_or(Violation::Malformed(operand))
    }

    fn available_input(&self, value: Value) -> Result<Symbol, Violation> {
        let item = self.checker.item((self.from, value));
        let symbol = self.checker.symbol(item)?;
        if !self.is_in_scope(symbol) {
            Err(Violation::UnavailableInput(item))
        } else if (self.checker.functions[self.from].effects(value)).intransferable {
            Err(Violation::Intransferable(item))
        } else {
            Ok(symbol)
        }
    }

    fn is_in_scope(&self, (side, value): Symbol) -> bool {
        let place = match side == self.from {
            true => self.plan.point,
            false => self.plan.frame.landing,
        };
        self.checker.functions[side].is_available(value, place.value)
    }

    /// Whether `meaning` is what the target has in `wanted`, which is available at the landing point.
    fn gives(&mut self, meaning: Meaning, wanted: Value) -> Result<bool, Violation> {
        match meaning {
            Meaning::Value(symbol) => self.derives(symbol, wanted),
            Meaning::Content(place) => {
                let state = self.checker.memory.state(place, self.meeting.now);
                let mut held = state.holds[self.from].iter();
                Ok(self.meeting.ahead.is_empty()
                    && held.any(|&held| self.derives(held, wanted) == Ok(true)))
            }
            Meaning::Early(_) | Meaning::Anything => Ok(false),
        }
    }

    /// Searches the values of the target that equal `wanted` for one that `known` equals.
    fn derives(&self, known: Symbol, wanted: Value) -> Result<bool, Violation> {
        let (axioms, definedness) = (
            &self.checker.memory.places.axioms,
            &self.checker.definedness,
        );
        let opt = self.checker.functions[Side::Opt];
        let mut failure = Ok(false);
        let mut seen = FxHashSet::default();
        let mut work = Vec::new();
        let mut next = Some(wanted);
        while let Some(value) = next {
            if axioms.are_identical(known, (self.to, value)) {
                return Ok(true);
            }
            let equals = axioms.equals((self.to, value));
            let is_known = |equal: &&Value| {
                self.meeting.rewind(opt, **equal).is_some_and(|equal| {
                    self.is_in_scope((self.from, equal))
                        && axioms.are_identical(known, (self.from, equal))
                })
            };
            for &equal in equals.iter().filter(is_known) {
                if self.from == Side::Opt || definedness.may_stand_in(equal, value) {
                    return Ok(true);
                }
                failure = Err(Violation::LessDefined {
                    value: self.checker.item((self.to, value)),
                    stand_in: self.checker.item((self.from, equal)),
                });
            }
            // Two values of base that opt merged are equal wherever both are available.
            let merged = (equals.iter()).filter(|&&o| self.to == Side::Base && !opt.is_constant(o));
            let mates = merged.flat_map(|&merged| {
                let mates = axioms.equals((Side::Opt, merged)).iter().copied();
                mates.filter(move |&congruent| definedness.may_stand_in(congruent, merged))
            });
            let others = axioms.family((self.to, value)).chain(mates);
            work.extend(others.filter(|&v| self.is_in_scope((self.to, v)) && seen.insert(v)));
            next = work.pop();
        }
        failure
    }

    fn wrong_operand(&self, found: Operand, expected: Symbol) -> Violation {
        Violation::WrongOperand {
            step: self.results.len(),
            expected: self.checker.item(expected),
            found,
        }
    }

    fn clobbered(&self, writer: Symbol) -> Violation {
        Violation::Clobbered {
            step: self.results.len(),
            writer: self.checker.item(writer),
        }
    }
}
