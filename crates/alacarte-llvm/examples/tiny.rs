//! A small language on `inkwell`, whose optimized code takes a setting for constant until another
//! thread changes it.
//!
//!     cargo run -p alacarte-llvm --features inkwell --example tiny
//!
//! All that concerns OSR is in [`optimize`] and [`change_setting`].

use std::collections::HashMap;
use std::error::Error;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use alacarte_llvm::{Assumption, Flag, Level, Safepoint, Unit};
use inkwell::builder::Builder;
use inkwell::context::Context;
use inkwell::module::Module;
use inkwell::values::{FunctionValue, IntValue, PointerValue};
use inkwell::{IntPredicate, OptimizationLevel};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Each function takes `x`, and its other variables start at 0. While the setting is 8, `main` loops
/// for ever, and the optimizer leaves it no way out.
const FUNCTIONS: [(&str, &str); 2] = [
    ("scale", "(/ x setting)"),
    (
        "main",
        "(do (while (< (scale 80) 11) (set rounds (+ rounds 1))) (scale x))",
    ),
];

static SETTING: AtomicI64 = AtomicI64::new(8);

/// Runs stock `-O2`, which may take each of `reads` for 8 until `flag` is raised.
fn optimize<'c>(module: &Module<'c>, reads: &[IntValue<'c>], flag: Flag) -> Result<Vec<Safepoint>> {
    let mut unit = Unit::new(module)?;
    for &read in reads {
        let after = read
            .as_instruction()
            .and_then(|read| read.get_next_instruction());
        let is_eight = Assumption::Constant(
            unit.local(read)?,
            read.get_type().const_int(8, false).into(),
        );
        unit.assume(unit.point(after.ok_or("a read is not last")?)?, is_eight)?;
    }
    unit.arm(flag);
    Ok(unit.optimize(Level::O2)?.safepoints)
}

fn change_setting(flag: Flag) {
    SETTING.store(4, SeqCst);
    flag.raise();
}

/// Compiles as it reads. Each variable is a stack slot, as in most front ends.
struct Compiler<'c, 't> {
    context: &'c Context,
    module: &'t Module<'c>,
    function: FunctionValue<'c>,
    builder: Builder<'c>,
    /// Stands at the end of the entry block.
    slots: Builder<'c>,
    tokens: std::iter::Peekable<std::str::SplitWhitespace<'t>>,
    variables: HashMap<&'t str, PointerValue<'c>>,
    /// Of the setting.
    reads: Vec<IntValue<'c>>,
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
        if token == "setting" {
            let address = word.const_int(SETTING.as_ptr() as u64, false);
            let address = address.const_to_pointer(self.context.ptr_type(0.into()));
            let read = self
                .builder
                .build_load(word, address, token)?
                .into_int_value();
            self.reads.push(read);
            return Ok(read);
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
                let block = |name| self.context.append_basic_block(self.function, name);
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
            name => match self.module.get_function(name) {
                Some(callee) => {
                    let argument = self.expression()?.into();
                    let call = self.builder.build_call(callee, &[argument], name)?;
                    Ok(call.try_as_basic_value().unwrap_basic().into_int_value())
                }
                None => self.operation(name),
            },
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
            "/" => builder.build_int_signed_div(left, right, "")?,
            other => return Err(format!("`{other}` is no operator").into()),
        })
    }
}

/// Adds a function to `module`, and returns its reads of the setting.
fn compile<'c>(
    context: &'c Context,
    module: &Module<'c>,
    name: &str,
    text: &str,
) -> Result<Vec<IntValue<'c>>> {
    let word = context.i64_type();
    let function = module.add_function(name, word.fn_type(&[word.into()], false), None);
    let spaced = text.replace('(', " ( ").replace(')', " ) ");
    let mut compiler = Compiler {
        context,
        module,
        function,
        builder: context.create_builder(),
        slots: context.create_builder(),
        tokens: spaced.split_whitespace().peekable(),
        variables: HashMap::new(),
        reads: Vec::new(),
    };
    let [entry, start] = ["entry", "start"].map(|name| context.append_basic_block(function, name));
    compiler.slots.position_at_end(entry);
    compiler.builder.position_at_end(start);
    let (slot, x) = (compiler.variable("x")?, function.get_first_param());
    compiler
        .builder
        .build_store(slot, x.ok_or("it has a parameter")?)?;
    let result = compiler.expression()?;
    compiler.builder.build_return(Some(&result))?;
    compiler.slots.build_unconditional_branch(start)?;
    Ok(compiler.reads)
}

/// Returns the result, and the optimized code of `main`.
fn run(x: i64) -> Result<(i64, String)> {
    let (context, flag) = (Context::create(), Flag::new());
    let (module, mut reads) = (context.create_module("tiny"), Vec::new());
    for (name, text) in FUNCTIONS {
        reads.extend(compile(&context, &module, name, text)?);
    }
    for Safepoint {
        function,
        cause,
        frames,
        ..
    } in optimize(&module, &reads, flag)?
    {
        println!(
            "{function} has a safepoint ({cause:?}) that keeps {:?}",
            frames[0].kept
        );
    }
    let code = module
        .get_function("main")
        .ok_or("it has a main")?
        .to_string();
    let jit = module.create_jit_execution_engine(OptimizationLevel::Default)?;
    // SAFETY: `main` has this type.
    let main = unsafe { jit.get_function::<unsafe extern "C" fn(i64) -> i64>("main") }?;
    std::thread::spawn(move || {
        std::thread::sleep(std::time::Duration::from_millis(50));
        change_setting(flag);
    });
    // SAFETY: the program never divides by zero.
    Ok((unsafe { main.call(x) }, code))
}

fn main() -> Result<()> {
    println!("result: {}", run(100)?.0);
    Ok(())
}

#[test]
fn the_loop_ends_once_the_assumption_of_its_inlined_callee_is_taken_back() {
    let (result, code) = run(100).unwrap();
    assert!(!code.contains("@scale") && !code.contains("div "), "{code}");
    assert_eq!(result, 25);
}
