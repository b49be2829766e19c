//! A small language on `inkwell`, whose loops go up when they are hot and down when a guard fails.
//!
//!     cargo run -p alacarte-llvm --features inkwell --example tiny
//!
//! All that concerns OSR is in [`add_tiers`] and [`is_hot`].

use std::collections::HashMap;
use std::error::Error;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use alacarte_llvm::{Assumption, Condition, Passes, Strategy, Versions};
use inkwell::builder::Builder;
use inkwell::context::Context;
use inkwell::module::Module;
use inkwell::values::{FunctionValue, InstructionValue, IntValue, PointerValue};
use inkwell::{IntPredicate, OptimizationLevel};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Variables start at 0. The divisor changes for the last 50 iterations.
const PROGRAM: &str = "
(do (set divisor 8)
    (while (< i 1000000)
      (do (set total (+ total (/ i divisor)))
          (set i (+ i 1))
          (set divisor (+ 8 (< 999949 i)))))
    total)";

/// How many divisions base code has come to.
static IN_BASE: AtomicU64 = AtomicU64::new(0);

extern "C" fn is_hot() -> i32 {
    (IN_BASE.fetch_add(1, Relaxed) == 100).into()
}

/// Sends a hot frame from `division` to optimized code that expects to divide by 8.
fn add_tiers<'c>(
    module: &Module<'c>,
    main: FunctionValue<'c>,
    division: Division<'c>,
) -> Result<()> {
    let mut versions = Versions::new(main)?;
    let (base, point) = (versions.base(), versions.point(division.instruction)?);
    let opt = versions.optimize(base, &Passes::default())?;

    let to_opt = versions.plan(point, opt, Strategy::Full)?;
    let divisor = to_opt.counterpart(versions.local(division.divisor)?);
    let eight = division.divisor.get_type().const_int(8, false);
    let expected = Assumption::Constant(divisor.ok_or("opt has no divisor")?, eight.into());
    let fast = versions.specialize(&[(to_opt.landing(), expected)], base)?;

    let ty = module.get_context().i32_type().fn_type(&[], false);
    let hot = Condition::call(module.add_function("is_hot", ty, None), &[]);
    versions.insert(&versions.plan(point, fast, Strategy::Full)?, hot)?;
    versions.emit(base, module, "main")?;
    Ok(alacarte_llvm::finish(module)?)
}

#[derive(Clone, Copy)]
struct Division<'c> {
    instruction: InstructionValue<'c>,
    divisor: IntValue<'c>,
}

/// Compiles as it reads. Each variable is a stack slot, as in most front ends.
struct Compiler<'c, 't> {
    context: &'c Context,
    main: FunctionValue<'c>,
    builder: Builder<'c>,
    /// Stands at the end of the entry block.
    slots: Builder<'c>,
    tokens: std::iter::Peekable<std::str::SplitWhitespace<'t>>,
    variables: HashMap<&'t str, PointerValue<'c>>,
    divisions: Vec<Division<'c>>,
}

impl<'c, 't> Compiler<'c, 't> {
    fn token(&mut self) -> Result<&'t str> {
        Ok(self.tokens.next().ok_or("the program ends too soon")?)
    }

    fn variable(&mut self, name: &'t str) -> Result<PointerValue<'c>> {
        if !self.variables.contains_key(name) {
            let word = self.context.i64_type();
            let slot = self.slots.build_alloca(word, name)?;
            self.slots.build_store(slot, word.const_zero())?;
            self.variables.insert(name, slot);
        }
        Ok(self.variables[name])
    }

    fn expression(&mut self) -> Result<IntValue<'c>> {
        let (token, word) = (self.token()?, self.context.i64_type());
        if let Ok(number) = token.parse::<i64>() {
            return Ok(word.const_int(number as u64, true));
        }
        if token != "(" {
            let slot = self.variable(token)?;
            return Ok(self.builder.build_load(word, slot, token)?.into_int_value());
        }
        let value = self.form()?;
        match self.token()? {
            ")" => Ok(value),
            other => Err(format!("expected `)` and found `{other}`").into()),
        }
    }

    fn form(&mut self) -> Result<IntValue<'c>> {
        let zero = self.context.i64_type().const_zero();
        match self.token()? {
            "do" => {
                let mut last = zero;
                while self.tokens.peek() != Some(&")") {
                    last = self.expression()?;
                }
                Ok(last)
            }
            "set" => {
                let name = self.token()?;
                let (slot, value) = (self.variable(name)?, self.expression()?);
                self.builder.build_store(slot, value)?;
                Ok(value)
            }
            "while" => {
                let block = |name| self.context.append_basic_block(self.main, name);
                let [head, body, done] = ["head", "body", "done"].map(block);
                self.builder.build_unconditional_branch(head)?;
                self.builder.position_at_end(head);
                let (test, builder) = (self.expression()?, &self.builder);
                let holds = builder.build_int_compare(IntPredicate::NE, test, zero, "")?;
                builder.build_conditional_branch(holds, body, done)?;
                builder.position_at_end(body);
                self.expression()?;
                self.builder.build_unconditional_branch(head)?;
                self.builder.position_at_end(done);
                Ok(zero)
            }
            operator => self.operation(operator),
        }
    }

    fn operation(&mut self, operator: &str) -> Result<IntValue<'c>> {
        let (left, right, builder) = (self.expression()?, self.expression()?, &self.builder);
        Ok(match operator {
            "+" => builder.build_int_add(left, right, "")?,
            "-" => builder.build_int_sub(left, right, "")?,
            "<" => {
                let less = builder.build_int_compare(IntPredicate::SLT, left, right, "")?;
                builder.build_int_z_extend(less, left.get_type(), "")?
            }
            "/" => {
                let quotient = builder.build_int_signed_div(left, right, "")?;
                let division = quotient.as_instruction().map(|instruction| Division {
                    instruction,
                    divisor: right,
                });
                self.divisions.extend(division);
                quotient
            }
            other => return Err(format!("`{other}` is no operator").into()),
        })
    }
}

fn run(program: &str) -> Result<i64> {
    let context = Context::create();
    let module = context.create_module("tiny");
    let main = module.add_function("main", context.i64_type().fn_type(&[], false), None);
    let spaced = program.replace('(', " ( ").replace(')', " ) ");
    let mut compiler = Compiler {
        context: &context,
        main,
        builder: context.create_builder(),
        slots: context.create_builder(),
        tokens: spaced.split_whitespace().peekable(),
        variables: HashMap::new(),
        divisions: Vec::new(),
    };
    let [entry, start] = ["entry", "start"].map(|name| context.append_basic_block(main, name));
    compiler.slots.position_at_end(entry);
    compiler.builder.position_at_end(start);
    let result = compiler.expression()?;
    compiler.builder.build_return(Some(&result))?;
    compiler.slots.build_unconditional_branch(start)?;

    let division = compiler.divisions.first().ok_or("nothing is divided")?;
    add_tiers(&module, main, *division)?;

    let jit = module.create_jit_execution_engine(OptimizationLevel::Default)?;
    if let Some(declared) = module.get_function("is_hot") {
        jit.add_global_mapping(&declared, is_hot as *const () as usize);
    }
    // SAFETY: `main` has this type, and the program never divides by zero.
    Ok(unsafe {
        jit.get_function::<unsafe extern "C" fn() -> i64>("main")?
            .call()
    })
}

fn main() -> Result<()> {
    println!("result: {}", run(PROGRAM)?);
    let in_base = IN_BASE.load(Relaxed);
    println!("base code came to {in_base} of the 1000000 iterations: the first and the last few");
    Ok(())
}

#[test]
fn the_loop_goes_up_and_comes_down() {
    let expected = (0..1_000_000).map(|i| i / if i < 999_950 { 8 } else { 9 });
    assert_eq!(run(PROGRAM).unwrap(), expected.sum());
    // The frame leaves at the 101st division, and comes back past the OSR point of the first of 50.
    assert_eq!(IN_BASE.load(Relaxed), 101 + 49);
}
