//! A register machine whose compiled code goes down into its interpreter.
//!
//!     cargo run -p alacarte-llvm --features inkwell --example interpreter
//!
//! The compiler knows only what has run so far, and leaves the rest to the interpreter. It writes no
//! state map: [`optimize`] names the registers, and alacarte finds them again in optimized code.

use std::cell::Cell;
use std::error::Error;

use alacarte_llvm::{Assumption, Destination, Exit, Local, Passes, Slots, Transition, Versions};
use inkwell::context::Context;
use inkwell::module::Module;
use inkwell::values::{FunctionValue, InstructionValue, IntValue};
use inkwell::{IntPredicate, OptimizationLevel};

type Result<T> = std::result::Result<T, Box<dyn Error>>;
type Registers = [u64; 5];

#[derive(Clone, Copy)]
enum Operation {
    /// The first register gets the sum of the other two.
    Add(usize, usize, usize),
    Multiply(usize, usize, usize),
    Set(usize, u64),
    /// Jumps if the first register is below the second.
    JumpBelow(usize, usize, usize),
    /// The compiler does not know how.
    SquareRoot(usize),
    Return(usize),
}
use Operation::*;

/// Adds the square of register 0 a million times, and takes the root of the sum whenever it is large.
const PROGRAM: &[Operation] = &[
    Multiply(3, 0, 0),
    Add(1, 1, 3),
    Set(4, 1 << 40),
    JumpBelow(1, 4, 6),
    Add(1, 1, 2),
    SquareRoot(1),
    Set(4, 1),
    Add(2, 2, 4),
    Set(4, 1_000_000),
    JumpBelow(2, 4, 0),
    Return(1),
];

thread_local!(static INTERPRETED: Cell<u64> = const { Cell::new(0) });

fn interpret(mut next: usize, mut registers: Registers) -> u64 {
    loop {
        INTERPRETED.set(INTERPRETED.get() + 1);
        next += 1;
        match PROGRAM[next - 1] {
            Add(to, left, right) => registers[to] = registers[left].wrapping_add(registers[right]),
            Multiply(to, left, right) => {
                registers[to] = registers[left].wrapping_mul(registers[right])
            }
            Set(to, number) => registers[to] = number,
            JumpBelow(left, right, to) if registers[left] < registers[right] => next = to,
            JumpBelow(..) => {}
            SquareRoot(register) => registers[register] = registers[register].isqrt(),
            Return(register) => return registers[register],
        }
    }
}

/// An operation that is left to the interpreter, with the values of the registers before it.
struct Gap<'c> {
    operation: usize,
    place: InstructionValue<'c>,
    registers: Vec<IntValue<'c>>,
}

/// What the interpreter needs to take over at one gap.
struct Resumption {
    operation: usize,
    exit: Exit,
    registers: Vec<Local>,
}

unsafe extern "C" fn go_down(
    all: &Vec<Resumption>,
    transition: &Transition,
    values: *const u8,
) -> u64 {
    let found = all.iter().find(|each| each.exit.landing() == transition.to);
    let Resumption {
        operation,
        exit,
        registers,
    } = found.expect("each exit has been listed");
    let read = |index: usize| {
        let offset = exit
            .offset(registers[index])
            .expect("the register was kept");
        // SAFETY: the exit has stored a word there.
        unsafe { values.add(offset).cast::<u64>().read() }
    };
    interpret(*operation, std::array::from_fn(read))
}

/// Makes `function` into optimized code that goes down at each gap. The list fills `resumptions`.
fn optimize<'c>(
    module: &Module<'c>,
    function: FunctionValue<'c>,
    gaps: &[Gap<'c>],
    resumptions: &mut Vec<Resumption>,
) -> Result<()> {
    let (context, mut versions) = (module.get_context(), Versions::new(function)?);
    let opt = versions.optimize(versions.base(), &Passes::default())?;
    let pointer = |address: usize| {
        let number = context.i64_type().const_int(address as u64, false);
        number.const_to_pointer(context.ptr_type(0.into())).into()
    };
    let interpreter = Destination::Interpreter {
        function: pointer(go_down as *const () as usize),
        data: pointer(std::ptr::from_mut(resumptions) as usize),
    };
    for gap in gaps {
        let registers = gap.registers.iter().map(|&value| versions.local(value));
        let registers = registers.collect::<std::result::Result<Vec<_>, _>>()?;
        let exit = versions.exit_to(versions.point(gap.place)?, opt, &registers, Slots::Shared)?;
        versions.insert_guard(&exit, Assumption::Unreached, interpreter)?;
        resumptions.push(Resumption {
            operation: gap.operation,
            exit,
            registers,
        });
    }
    versions.emit(opt, module, "program")?;
    Ok(alacarte_llvm::finish(module)?)
}

/// Gives each register a stack slot and each operation a block, as most front ends would.
fn translate<'c>(
    context: &'c Context,
    module: &Module<'c>,
) -> Result<(FunctionValue<'c>, Vec<Gap<'c>>)> {
    let (word, builder) = (context.i64_type(), context.create_builder());
    let ty = word.fn_type(&[word.into()], false);
    let (function, unknown) = (
        module.add_function("program", ty, None),
        module.add_function("unknown", ty, None),
    );
    builder.position_at_end(context.append_basic_block(function, "entry"));
    let blocks: Vec<_> = PROGRAM
        .iter()
        .map(|_| context.append_basic_block(function, ""))
        .collect();
    let mut slots = Vec::new();
    for index in 0..Registers::default().len() {
        slots.push(builder.build_alloca(word, &format!("r{index}"))?);
        let first = function
            .get_nth_param(index as u32)
            .unwrap_or(word.const_zero().into());
        builder.build_store(slots[index], first)?;
    }
    builder.build_unconditional_branch(blocks[0])?;
    let get =
        |index: usize| Result::Ok(builder.build_load(word, slots[index], "")?.into_int_value());
    let mut gaps = Vec::new();
    for (operation, &block) in blocks.iter().enumerate() {
        builder.position_at_end(block);
        let (to, value) = match PROGRAM[operation] {
            Add(to, left, right) => (to, builder.build_int_add(get(left)?, get(right)?, "")?),
            Multiply(to, left, right) => (to, builder.build_int_mul(get(left)?, get(right)?, "")?),
            Set(to, number) => (to, word.const_int(number, false)),
            JumpBelow(left, right, to) => {
                let is_below =
                    builder.build_int_compare(IntPredicate::ULT, get(left)?, get(right)?, "")?;
                builder.build_conditional_branch(is_below, blocks[to], blocks[operation + 1])?;
                continue;
            }
            SquareRoot(register) => {
                // Adding 0 gives each register a value of its own here, even if it holds a constant.
                let copy = |index| Ok(builder.build_int_add(get(index)?, word.const_zero(), "")?);
                let registers: Vec<_> = (0..slots.len()).map(copy).collect::<Result<_>>()?;
                let call = builder.build_call(unknown, &[registers[register].into()], "")?;
                let result = call
                    .try_as_basic_value()
                    .basic()
                    .ok_or("a result is needed")?
                    .into_int_value();
                let place = result.as_instruction().ok_or("a call is an instruction")?;
                gaps.push(Gap {
                    operation,
                    place,
                    registers,
                });
                (register, result)
            }
            Return(register) => {
                builder.build_return(Some(&get(register)?))?;
                continue;
            }
        };
        builder.build_store(slots[to], value)?;
        builder.build_unconditional_branch(blocks[operation + 1])?;
    }
    Ok((function, gaps))
}

/// Returns the result, and how many operations the interpreter ran.
fn run(argument: u64) -> Result<(u64, u64)> {
    let (context, mut resumptions) = (Context::create(), Vec::new());
    let module = context.create_module("machine");
    let (function, gaps) = translate(&context, &module)?;
    optimize(&module, function, &gaps, &mut resumptions)?;
    let jit = module.create_jit_execution_engine(OptimizationLevel::Default)?;
    INTERPRETED.set(0);
    // SAFETY: the function has this type, and `resumptions` stays where it is meanwhile.
    let result = unsafe {
        jit.get_function::<unsafe extern "C" fn(u64) -> u64>("program")?
            .call(argument)
    };
    Ok((result, INTERPRETED.get()))
}

fn main() -> Result<()> {
    for argument in [1000, 1050] {
        let (result, interpreted) = run(argument)?;
        println!("program({argument}) = {result}, with {interpreted} operations interpreted");
    }
    Ok(())
}

#[test]
fn the_interpreter_takes_over_only_at_a_gap() {
    assert_eq!(run(1000).unwrap(), (interpret(0, [1000, 0, 0, 0, 0]), 0));
    let (result, interpreted) = run(1050).unwrap();
    assert_eq!(result, interpret(0, [1050, 0, 0, 0, 0]));
    // The sum gets large near the end, and each later iteration has eight operations.
    let later = 1_000_000 - (1u64 << 40).div_ceil(1050 * 1050);
    assert_eq!(interpreted, 5 + 8 * later + 1);
}
