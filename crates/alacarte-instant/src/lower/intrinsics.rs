//! The intrinsics that front ends commonly emit.

use alacarte_ir::decoding::ValueKind;
use alacarte_ir::{self as ir, Opcode};

use super::floats::{PRODUCT, SUM, sign};
use super::shapes::Shape;
use super::state::{Form, Lowering, NOTHING};
use crate::request::{Result, rare};
use crate::steps::Arithmetic::{self, *};
use crate::steps::Operand::{self, Number};
use crate::steps::{Class, Condition, Step, Variadic};

/// Those that are a function of the maths library, where SSE2 has no instruction.
const MATHS: [&str; 23] = [
    "acos",
    "asin",
    "atan",
    "atan2",
    "ceil",
    "cos",
    "cosh",
    "exp",
    "exp2",
    "floor",
    "fma",
    "log",
    "log10",
    "log2",
    "nearbyint",
    "pow",
    "rint",
    "round",
    "sin",
    "sinh",
    "tan",
    "tanh",
    "trunc",
];

/// `sadd` and its like: the operation, and whether it is signed.
fn signed_operation(word: &str) -> Option<(Arithmetic, bool)> {
    let kind = match word.strip_prefix(['s', 'u'])? {
        "add" => Add,
        "sub" => Subtract,
        "mul" => Multiply,
        _ => return None,
    };
    Some((kind, word.starts_with('s')))
}

/// Whether it takes and returns what fits a register, and could work on each lane by itself.
fn is_lanewise(call: ir::Value, arguments: &[ir::Value]) -> bool {
    let is_vector = call.ty().is_vector();
    let fits =
        |value: &ir::Value| Shape::of(value.ty()).is_ok() && (is_vector || !value.ty().is_vector());
    arguments
        .first()
        .is_some_and(|first| first.ty().is_vector() == is_vector)
        && arguments.iter().chain([&call]).all(fits)
}

impl Lowering<'_, '_> {
    pub fn intrinsic(
        &mut self,
        call: ir::Value,
        callee: ir::Value,
        arguments: &[ir::Value],
    ) -> Result<Form> {
        let name = std::str::from_utf8(callee.borrowed_name()).unwrap_or_default();
        let refuse = || rare(format_args!("a call of `{name}`"));
        let mut words = name.split('.').skip(1).chain(std::iter::repeat(""));
        let words: [&str; 3] = std::array::from_fn(|_| words.next().unwrap_or_default());
        match words {
            _ if call.is(Opcode::LLVMInvoke) => return refuse(),
            [
                "lifetime" | "assume" | "donothing" | "sideeffect" | "prefetch" | "va_end",
                ..,
            ]
            | ["invariant", "end", _]
            | ["experimental", "noalias", "scope"] => {}
            ["invariant", "start", _] => return Ok(Number(0).into()),
            ["expect", ..]
            | ["threadlocal", "address", _]
            | ["launder" | "strip", "invariant", "group"] => {
                return self.form(arguments[0]);
            }
            ["is", "constant", _] => {
                let is_known = matches!(
                    arguments[0].kind(),
                    ValueKind::LLVMConstantIntValueKind | ValueKind::LLVMConstantFPValueKind
                );
                return Ok(Number(is_known.into()).into());
            }
            [_, "inline" | "element", _] => return refuse(),
            [which @ ("memcpy" | "memmove"), ..] => {
                let ends = [self.address(arguments[0])?, self.address(arguments[1])?];
                let size = self.operand(arguments[2])?;
                self.copy_memory(which, ends, size)?;
            }
            ["memset", ..] => {
                let (byte, size) = (self.operand(arguments[1])?, self.operand(arguments[2])?);
                let start = self.address(arguments[0])?;
                self.fill_memory(start, byte, size)?;
            }
            ["va_start" | "va_copy", ..] => {
                let source = match (arguments.get(1), self.body.variadic) {
                    (Some(&other), _) => self.address(other)?,
                    (None, Some(own)) => own.list,
                    (None, None) => return refuse(),
                };
                let ends = [self.address(arguments[0])?, source];
                self.copy_memory("memcpy", ends, Number(Variadic::LIST_BYTES))?;
            }
            ["stacksave", ..] => return Ok(self.compute(Class::Integer, Step::SaveStack).into()),
            ["stackrestore", ..] => {
                let saved = self.operand(arguments[0])?;
                self.push(Step::RestoreStack(saved));
            }
            ["trap", ..] if call.special_attribute().is_none() => self.push(Step::Trap),
            ["eh", "typeid", "for"] => {
                return Ok(Number(self.selector(arguments[0])? as u64).into());
            }
            [word, "with", "overflow"] if let Some((kind, is_signed)) = signed_operation(word) => {
                let ((Shape::Integer(bits), left), right) =
                    (self.shaped(arguments[0])?, self.operand(arguments[1])?)
                else {
                    return refuse();
                };
                let (result, overflows) = self.checked(kind, is_signed, bits, [left, right]);
                let overflows = self.settle(Form::Test(overflows));
                return Ok(self.gather(call.ty(), &[result, overflows]));
            }
            ["fmuladd", ..]
                if !self.has_fused_multiplication()
                    && let Some(result) = self.multiply_and_add(arguments) =>
            {
                return result;
            }
            _ if !is_lanewise(call, arguments) => return refuse(),
            _ => {
                return self.each_lane(call.ty(), arguments, |this, [shape, _], given| {
                    this.scalar_intrinsic(words, shape.bits(), given)?
                        .map_or_else(refuse, |found| Ok(found.into()))
                });
            }
        }
        Ok(NOTHING)
    }

    fn scalar_intrinsic(
        &mut self,
        words: [&str; 3],
        bits: u32,
        given: &[Operand],
    ) -> Result<Option<Operand>> {
        Ok(Some(match (words, given) {
            (["smin", ..], &[left, right]) => self.extreme(Condition::Less, bits, left, right),
            (["smax", ..], &[left, right]) => self.extreme(Condition::Greater, bits, left, right),
            (["umin", ..], &[left, right]) => self.extreme(Condition::Below, bits, left, right),
            (["umax", ..], &[left, right]) => self.extreme(Condition::Above, bits, left, right),
            (["abs", ..], &[value, _]) => {
                let negated = self.integer(Subtract, bits, Number(0), value);
                self.extreme(Condition::Greater, bits, value, negated)
            }
            (["ctlz", ..], &[value, _]) => self.leading_zeros(bits, value),
            (["cttz", ..], &[value, _]) => self.word(LowestBit, value, Number(bits.into())),
            (["ctpop", ..], &[value]) => self.count_ones(value),
            (["bswap", ..], &[value]) => self.swap_bytes(bits, value),
            ([which @ ("fshl" | "fshr"), ..], &[high, low, amount]) => {
                self.funnel(which == "fshl", bits, [high, low, amount])
            }
            (["ptrmask", ..], &[pointer, mask]) => self.word(And, pointer, mask),
            ([word, "sat", _], &[left, right])
                if let Some((kind, is_signed)) = signed_operation(word) =>
            {
                self.saturated(kind, is_signed, bits, [left, right])
            }
            (["fabs", ..], &[value]) => self.change_bits(And, bits, value, Number(sign(bits) - 1)),
            (["copysign", ..], &[magnitude, signed]) => self.copy_sign(bits, magnitude, signed),
            (["sqrt", ..], &[value]) => self.square_root(bits, value),
            (["is", "fpclass", _], &[value, Number(classes)]) => {
                self.is_in_classes(bits, value, classes)
            }
            (["fmuladd", ..], &[left, right, addend]) if !self.has_fused_multiplication() => {
                let product = self.float(PRODUCT, bits, left, right);
                self.float(SUM, bits, product, addend)
            }
            ([name, ..], _) if MATHS.contains(&name) => self.maths(name, bits, given)?,
            _ => return Ok(None),
        }))
    }

    /// Whether LLVM would round only once. A processor's name implies its features.
    fn has_fused_multiplication(&self) -> bool {
        let (features, processor) = (
            self.function.property("target-features"),
            self.function.property("target-cpu"),
        );
        features.is_some_and(|features| {
            ["+fma", "+avx512", "+avx10", "+xop"]
                .iter()
                .any(|each| features.contains(each))
        }) || processor
            .is_some_and(|name| !matches!(&*name, "" | "generic" | "x86-64" | "x86-64-v2"))
    }
}
