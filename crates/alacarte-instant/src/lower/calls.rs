//! The System V calling convention, from both sides.

use alacarte_ir::decoding::Convention;
use alacarte_ir::{self as ir};
use iced_x86::Register::{self, RAX, RDX, XMM0, XMM1};
use smallvec::SmallVec;

use super::shapes::{Shape, WORD, fields};
use super::state::{Form, Lowering, NOTHING, Operands, integer_test};
use crate::request::{Result, rare};
use crate::steps::Operand::{self, Number};
use crate::steps::{
    Address, Arithmetic, Base, Class, Condition, Extension, FLOAT_ARGUMENTS, INTEGER_ARGUMENTS,
    Span, Step, Target, Variadic,
};

/// LLVM's `ccc` and `fastcc`, which are the same on x86-64.
const CONVENTIONS: [u32; 2] = [0, 8];

/// Hands out the places of arguments, from the first to the last.
#[derive(Default)]
struct Places {
    integers: u32,
    floats: u32,
    stack_bytes: u64,
    in_registers: SmallVec<[(Operand, Register); 8]>,
}

impl Places {
    /// A register, or else an offset on the stack.
    fn next(&mut self, shape: Shape) -> Result<Register, u64> {
        match shape {
            Shape::Integer(_)
                if let Some(&register) = INTEGER_ARGUMENTS.get(self.integers as usize) =>
            {
                self.integers += 1;
                Ok(register)
            }
            Shape::Float(_) | Shape::Vector(_) if self.floats < FLOAT_ARGUMENTS => {
                self.floats += 1;
                Ok(XMM0 + (self.floats - 1))
            }
            Shape::Vector(_) => Err(self.room(16, 16)),
            _ => Err(self.room(8, 8)),
        }
    }

    fn room(&mut self, bytes: u64, alignment: u64) -> u64 {
        let start = self.stack_bytes.next_multiple_of(alignment.max(8));
        self.stack_bytes = start + bytes.max(1).next_multiple_of(8);
        start
    }

    /// For a `byval` argument.
    fn room_for_copy(&mut self, convention: &Convention) -> Result<u64> {
        if convention.copied_alignment > 16 || convention.copied_bytes >= Address::REACH {
            return rare("an argument in memory that is very large or very aligned");
        }
        Ok(self.room(convention.copied_bytes, convention.copied_alignment))
    }
}

/// The register of each field of a result.
fn result_registers(shapes: impl Iterator<Item = Shape>) -> Result<SmallVec<[Register; 2]>> {
    let (mut integers, mut floats) = ([RAX, RDX].into_iter(), [XMM0, XMM1].into_iter());
    let next = |shape: Shape| {
        if shape.class() == Class::Integer {
            integers.next()
        } else {
            floats.next()
        }
    };
    (shapes.map(next).collect::<Option<_>>())
        .map_or_else(|| rare("a result that fills more than two registers"), Ok)
}

/// Of a function or a call.
fn check_convention(owner: ir::Value) -> Result<()> {
    if let Some(name) = owner.special_attribute() {
        rare(format_args!("the attribute `{name}`"))
    } else if !CONVENTIONS.contains(&owner.calling_convention()) {
        rare(format_args!(
            "the calling convention {}",
            owner.calling_convention()
        ))
    } else {
        Ok(())
    }
}

impl Lowering<'_, '_> {
    fn convention(&self, owner: ir::Value, index: Option<u32>) -> Result<Convention> {
        match self.module.convention(owner, index) {
            Convention {
                is_special: true, ..
            } => rare("an argument that is passed in a way of its own"),
            ordinary => Ok(ordinary),
        }
    }

    pub fn bind(&mut self, bindings: impl IntoIterator<Item = (Operand, Register)>) -> Span {
        let start = self.body.bindings.len();
        self.body.bindings.extend(bindings);
        Span::since(start, &self.body.bindings)
    }

    /// Takes what a call or the unwinder has left in the registers of a result.
    pub fn receive(&mut self, shapes: &[Shape]) -> Result<Operands> {
        let registers = result_registers(shapes.iter().copied())?;
        let fresh = |shape: &Shape| Operand::Temporary(self.temporary(shape.class()));
        let raw: Operands = shapes.iter().map(fresh).collect();
        let bindings = self.bind(raw.iter().copied().zip(registers));
        self.push(Step::Receive(bindings));
        Ok(raw
            .into_iter()
            .zip(shapes)
            .map(|(raw, &shape)| self.clean(shape, raw))
            .collect())
    }

    /// Another function may leave anything in the upper bits of an integer.
    fn clean(&mut self, shape: Shape, raw: Operand) -> Operand {
        match shape {
            Shape::Integer(bits) => self.truncate(raw, bits),
            _ => raw,
        }
    }

    /// Defines the arguments, and prepares the ways out.
    pub fn enter(&mut self) -> Result<()> {
        check_convention(self.function)?;
        let (mut places, first) = (Places::default(), self.body.steps.len());
        self.push(Step::Receive(Span::default()));
        for (argument, number) in self.function.arguments().zip(0..) {
            let (convention, fresh) = (
                self.convention(self.function, Some(number))?,
                self.body.classes.len(),
            );
            let form = match convention.is_copied {
                true => {
                    Form::Address(self.on_stack(Base::Incoming, places.room_for_copy(&convention)?))
                }
                false => self.take_argument(argument.ty(), &mut places)?,
            };
            if convention.is_result_address {
                let (slot, address) = (self.slot(8, 8)?, self.settle(form));
                self.store(WORD, slot, address);
                self.body.result_address = Some(slot);
            }
            self.define((number, argument), form, fresh)?;
        }
        self.body.steps[first] = Step::Receive(self.bind(places.in_registers.drain(..)));
        let (ty, convention) = (
            self.function.content_type(),
            self.convention(self.function, None)?,
        );
        result_registers(
            fields(self.module, ty.result())?
                .iter()
                .map(|field| field.0),
        )?;
        let narrow = ty.result().bits().filter(|&bits| bits < 32);
        self.body.result_extension = narrow
            .filter(|_| convention.extends_sign || convention.extends_zero)
            .map(|bits| Extension {
                bits,
                is_signed: convention.extends_sign,
                is_wide: false,
            });
        if ty.is_variadic() {
            self.start_list(&places)?;
        }
        Ok(())
    }

    fn on_stack(&mut self, base: Base, offset: u64) -> Address {
        self.body.uses_stack = true;
        self.advance(Address::at(base, 0), offset)
    }

    fn take_argument(&mut self, ty: ir::Type, places: &mut Places) -> Result<Form> {
        let mut all = Operands::new();
        for (shape, _) in fields(self.module, ty)? {
            all.push(match places.next(shape) {
                Ok(register) => {
                    let raw = Operand::Temporary(self.temporary(shape.class()));
                    places.in_registers.push((raw, register));
                    self.clean(shape, raw)
                }
                Err(offset) => {
                    let address = self.on_stack(Base::Incoming, offset);
                    self.load(shape, address)
                }
            });
        }
        Ok(self.gather(ty, &all))
    }

    fn start_list(&mut self, named: &Places) -> Result<()> {
        let integer_bytes = 8 * INTEGER_ARGUMENTS.len() as u64;
        let registers = self.slot(integer_bytes + 16 * u64::from(FLOAT_ARGUMENTS), 16)?;
        let list = self.slot(Variadic::LIST_BYTES, 8)?;
        let offsets =
            u64::from(8 * named.integers) | (integer_bytes + 16 * u64::from(named.floats)) << 32;
        let rest = self.on_stack(Base::Incoming, named.stack_bytes);
        let words = [
            Number(offsets).into(),
            Form::Address(rest),
            Form::Address(registers),
        ];
        for (word, offset) in words.into_iter().zip((0..).step_by(8)) {
            let (word, address) = (self.settle(word), self.advance(list, offset));
            self.store(WORD, address, word);
        }
        self.body.variadic = Some(Variadic { registers, list });
        Ok(())
    }

    pub fn give_back(&mut self, result: Option<ir::Value>) -> Result<Step> {
        let Some(result) = result else {
            return Ok(Step::Return(Span::default()));
        };
        let registers = result_registers(
            fields(self.module, result.ty())?
                .iter()
                .map(|field| field.0),
        )?;
        let values = self.operands(result)?;
        Ok(Step::Return(self.bind(values.into_iter().zip(registers))))
    }

    /// Of a `call` or an `invoke`, whose last operand is its callee.
    pub fn call(&mut self, call: ir::Value, operands: &[ir::Value]) -> Result<Form> {
        let (callee, arguments) = (
            operands[operands.len() - 1],
            &operands[..call.argument_count() as usize],
        );
        if callee.is_assembly() {
            return comment(call, callee);
        } else if callee.is_intrinsic() {
            return self.intrinsic(call, callee, arguments);
        }
        check_convention(call)?;
        let traits = call.traits();
        if traits.is_musttail {
            return rare("a `musttail` call");
        } else if call.has_bundles() {
            return rare("an operand bundle");
        } else if traits.returns_twice && !self.probes.exits.is_empty() {
            return rare("both an exit and a call that returns twice");
        }
        self.body.returns_twice |= traits.returns_twice;
        if let Some(&words) = self.probes.watches.get(&call) {
            let address = self.shaped(callee)?.1;
            self.watch(words, address);
        }
        let mut places = Places::default();
        for (&argument, index) in arguments.iter().zip(0..) {
            self.give_argument(argument, &self.convention(call, Some(index))?, &mut places)?;
        }
        let shapes: SmallVec<[Shape; 2]> = fields(self.module, call.ty())?
            .iter()
            .map(|field| field.0)
            .collect();
        let target = match callee.is_function() {
            true => self.symbol(callee).map(|symbol| self.target(symbol))?,
            false => Target::At(self.shaped(callee)?.1),
        };
        let results =
            self.finish_call(target, places, call.called_type().is_variadic(), &shapes)?;
        Ok(self.gather(call.ty(), &results))
    }

    fn give_argument(
        &mut self,
        argument: ir::Value,
        convention: &Convention,
        places: &mut Places,
    ) -> Result<()> {
        if convention.is_copied {
            let copy = self.on_stack(Base::Outgoing, places.room_for_copy(convention)?);
            let ends = [copy, self.address(argument)?];
            return self.copy_memory("memcpy", ends, Number(convention.copied_bytes));
        }
        for ((shape, _), mut value) in fields(self.module, argument.ty())?
            .into_iter()
            .zip(self.operands(argument)?)
        {
            if convention.extends_sign {
                value = self.extend_sign(value, shape.bits(), shape.bits() > 32);
            }
            self.give(shape, value, places);
        }
        Ok(())
    }

    fn give(&mut self, shape: Shape, value: Operand, places: &mut Places) {
        match places.next(shape) {
            Ok(register) => places.in_registers.push((value, register)),
            Err(offset) => {
                let address = self.on_stack(Base::Outgoing, offset);
                self.push(Step::Store(
                    address,
                    value,
                    shape.bytes().next_multiple_of(8) as u8,
                ));
            }
        }
    }

    fn finish_call(
        &mut self,
        target: Target,
        places: Places,
        is_variadic: bool,
        results: &[Shape],
    ) -> Result<Operands> {
        self.body.outgoing_bytes = self.body.outgoing_bytes.max(places.stack_bytes);
        let (arguments, floats) = (
            self.bind(places.in_registers),
            is_variadic.then_some(places.floats as u8),
        );
        self.push(Step::Call {
            target,
            arguments,
            floats,
        });
        if results.is_empty() {
            Ok(Operands::new())
        } else {
            self.receive(results)
        }
    }

    /// It must have no arguments on the stack, where those of another call may be waiting.
    pub fn call_plainly(
        &mut self,
        target: Target,
        arguments: &[(Shape, Operand)],
        results: &[Shape],
    ) -> Result<Operands> {
        let mut places = Places::default();
        (arguments.iter()).for_each(|&(shape, value)| self.give(shape, value, &mut places));
        self.finish_call(target, places, false, results)
    }

    pub fn call_library(
        &mut self,
        name: &str,
        arguments: &[(Shape, Operand)],
        results: &[Shape],
    ) -> Result<Operands> {
        let target = self.library_function(name)?;
        self.call_plainly(target, arguments, results)
    }

    fn watch(&mut self, words: u64, target: Operand) {
        let [latest, changes] = [words, words + 8].map(|word| self.pointed_to(Number(word)));
        let (seen, count) = (self.load(WORD, latest), self.load(WORD, changes));
        let differs = self.settle(Form::Test(integer_test(
            Condition::NotEqual,
            64,
            seen,
            target,
        )));
        let count = self.word(Arithmetic::Add, count, differs);
        self.store(WORD, changes, count);
        self.store(WORD, latest, target);
    }
}

/// Assembly that is only a comment or a barrier to the compiler takes no code.
fn comment(call: ir::Value, assembly: ir::Value) -> Result<Form> {
    let (text, constraints) = assembly.assembly_text();
    let is_idle = |line: &str| {
        line.trim_start()
            .chars()
            .next()
            .is_none_or(|first| first == '#')
    };
    let is_harmless = |each: &str| {
        matches!(
            each,
            "" | "~{dirflag}" | "~{fpsr}" | "~{flags}" | "~{cc}" | "~{memory}"
        )
    };
    match call.is(ir::Opcode::LLVMCall)
        && text.lines().all(is_idle)
        && constraints.split(',').all(is_harmless)
    {
        true => Ok(NOTHING),
        false => rare("inline assembly"),
    }
}
