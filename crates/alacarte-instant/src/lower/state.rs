//! The state of lowering, and the form that each value has so far.
//!
//! An address or a comparison is not computed where it stands. It becomes part of each step that
//! uses it, unless it crosses blocks: then an exit may need it, and it gets a temporary of its own.

use alacarte_ir::{self as ir, ModuleRef};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::shapes::Shape;
use super::survey::Survey;
use crate::request::{Probes, Result, Symbol, Symbols, rare};
use crate::steps::{
    Address, Base, Body, Class, Condition, Crossing, Operand, Span, Step, Temporary, Test,
};

pub(super) struct Lowering<'a, 'b> {
    pub function: ir::Value,
    pub module: ModuleRef,
    pub survey: &'a Survey,
    pub probes: &'a Probes,
    pub symbols: &'a mut Symbols<'b>,
    pub globals: FxHashMap<ir::Value, Symbol>,
    pub body: Body,
    /// By number.
    pub forms: Vec<Form>,
    /// The fields of aggregates.
    pub parts: Vec<Operand>,
    /// By block: the temporaries of its φs, and the latest edge to it.
    pub phis: Vec<Span>,
    pub edge_to: Vec<Option<u32>>,
    /// By landing pad.
    pub actions: FxHashMap<u32, u32>,
    /// A slot in which vectors are taken apart and put together.
    pub scratch: Option<Address>,
    pub strides: Vec<u64>,
}

#[derive(Clone, Copy)]
pub(super) enum Form {
    Operand(Operand),
    Address(Address),
    Test(Test),
    /// An aggregate, or nothing at all.
    Parts(Span),
}

pub(super) const NOTHING: Form = Form::Parts(Span(0, 0));

pub(super) type Operands = SmallVec<[Operand; 4]>;

impl From<Operand> for Form {
    fn from(operand: Operand) -> Self {
        Self::Operand(operand)
    }
}

impl Lowering<'_, '_> {
    pub fn push(&mut self, step: Step) {
        use Step::*;
        self.body.uses_stack |= matches!(step, Call { .. });
        self.body.moves_stack |= matches!(step, Allocate { .. } | RestoreStack(_));
        self.body.steps.push(step);
    }

    pub fn temporary(&mut self, class: Class) -> Temporary {
        self.body.classes.push(class);
        Temporary(self.body.classes.len() as u32 - 1)
    }

    /// Adds a step that has a result.
    pub fn compute(&mut self, class: Class, step: impl FnOnce(Temporary) -> Step) -> Operand {
        let result = self.temporary(class);
        self.push(step(result));
        Operand::Temporary(result)
    }

    /// The same bits, in a new temporary.
    pub fn copied(&mut self, class: Class, from: Operand) -> Temporary {
        let copy = self.temporary(class);
        self.push(Step::Move(copy, from));
        copy
    }

    pub fn in_temporary(&mut self, integer: Operand) -> Temporary {
        match integer {
            Operand::Temporary(own) => own,
            Operand::Number(_) => self.copied(Class::Integer, integer),
        }
    }

    pub fn slot(&mut self, bytes: u64, alignment: u64) -> Result<Address> {
        let start = self.body.slot_bytes.next_multiple_of(alignment);
        self.body.slot_bytes = start.saturating_add(bytes.max(1));
        match self.body.slot_bytes < Address::REACH {
            true => Ok(Address::at(Base::Slots, start as i32)),
            false => rare("a frame of a gigabyte"),
        }
    }

    pub fn form(&mut self, value: ir::Value) -> Result<Form> {
        match self.survey.numbers.get(&value) {
            Some(&number) => Ok(self.forms[number as usize]),
            None => self.constant(value),
        }
    }

    pub fn operand(&mut self, value: ir::Value) -> Result<Operand> {
        self.form(value).map(|form| self.settle(form))
    }

    /// Of a value that is no aggregate.
    pub fn settle(&mut self, form: Form) -> Operand {
        match form {
            Form::Operand(operand) => operand,
            Form::Address(Address {
                base: Base::Zero,
                index: None,
                offset,
            }) => Operand::Number(offset as u64),
            Form::Address(Address {
                base: Base::Temporary(base),
                index: None,
                offset: 0,
            }) => Operand::Temporary(base),
            Form::Address(address) => self.compute(Class::Integer, |to| Step::Locate(to, address)),
            Form::Test(test) => self.compute(Class::Integer, |to| Step::Set(to, test)),
            Form::Parts(_) => unreachable!("an aggregate is taken field by field"),
        }
    }

    /// One for each field.
    pub fn operands(&mut self, value: ir::Value) -> Result<Operands> {
        self.form(value).map(|form| self.spread(form))
    }

    pub fn spread(&mut self, form: Form) -> Operands {
        match form {
            Form::Parts(span) => self.parts[span.range()].into(),
            _ => smallvec![self.settle(form)],
        }
    }

    pub fn gather(&mut self, ty: ir::Type, fields: &[Operand]) -> Form {
        if let [only] = fields
            && !ty.is_aggregate()
        {
            return Form::Operand(*only);
        }
        let start = self.parts.len();
        self.parts.extend(fields);
        Form::Parts(Span::since(start, &self.parts))
    }

    pub fn address(&mut self, pointer: ir::Value) -> Result<Address> {
        Ok(match self.form(pointer)? {
            Form::Address(address) => address,
            form => {
                let pointer = self.settle(form);
                self.pointed_to(pointer)
            }
        })
    }

    pub fn pointed_to(&mut self, pointer: Operand) -> Address {
        match pointer {
            Operand::Number(number) if let Ok(near) = i32::try_from(number as i64) => {
                Address::at(Base::Zero, near)
            }
            _ => Address::at(Base::Temporary(self.in_temporary(pointer)), 0),
        }
    }

    pub fn test(&mut self, condition: ir::Value) -> Result<Test> {
        Ok(match self.form(condition)? {
            Form::Test(test) => test,
            form => integer_test(
                Condition::NotEqual,
                1,
                self.settle(form),
                Operand::Number(0),
            ),
        })
    }

    /// Temporaries from `fresh` on were made for this value.
    pub fn define(
        &mut self,
        (number, value): (u32, ir::Value),
        mut form: Form,
        fresh: usize,
    ) -> Result<()> {
        let usage = self.survey.values[number as usize];
        if usage.crosses_blocks() {
            let mut operands = self.spread(form);
            for (index, operand) in operands.iter_mut().enumerate() {
                if !matches!(operand, Operand::Temporary(own) if own.index() >= fresh) {
                    let (shape, _) = super::shapes::fields(self.module, value.ty())?[index];
                    *operand = Operand::Temporary(self.copied(shape.class(), *operand));
                }
            }
            form = self.gather(value.ty(), &operands);
            self.note_crossing(number, form);
        } else if usage.count > 1 && matches!(form, Form::Test(_)) {
            form = self.settle(form).into();
        }
        self.forms[number as usize] = form;
        Ok(())
    }

    pub fn note_crossing(&mut self, number: u32, form: Form) {
        if self.probes.exits.is_empty() {
            return;
        }
        let crossing = &mut self.body.crossing;
        match form {
            Form::Operand(Operand::Temporary(own)) => crossing.push((number, Crossing::Whole(own))),
            Form::Address(slot) => crossing.push((number, Crossing::Slot(slot))),
            Form::Parts(span) => {
                let parts = self.parts[span.range()]
                    .iter()
                    .filter_map(|part| part.temporary());
                crossing.extend(parts.map(|part| (number, Crossing::Part(part))));
            }
            _ => unreachable!("what crosses blocks has been computed"),
        }
    }

    /// The operand of a value, with the shape of its type.
    pub fn shaped(&mut self, value: ir::Value) -> Result<(Shape, Operand)> {
        Ok((Shape::of(value.ty())?, self.operand(value)?))
    }
}

/// The operands of a signed condition must have 32 or 64 bits.
pub(super) fn integer_test(condition: Condition, bits: u32, left: Operand, right: Operand) -> Test {
    Test {
        condition,
        is_float: false,
        is_wide: bits > 32,
        left,
        right,
    }
}
