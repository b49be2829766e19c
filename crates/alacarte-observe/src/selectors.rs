//! Finds the values that mean something only within one function: exception selectors.
//!
//! Each function numbers the types that it catches in its own way, and a landing pad's selector and
//! `llvm.eh.typeid.for` both give such a number. So a selector crosses a transition as the address
//! of its type, and the continuation turns that into its own number.
//!
//! ```llvm
//! %pad = landingpad { ptr, i32 } catch ptr @A catch ptr null    ; here @A may be 2,
//! %selector = extractvalue { ptr, i32 } %pad, 1
//! %wanted = call i32 @llvm.eh.typeid.for(ptr @A)                ; and in a continuation 1
//! ```

use alacarte_ir::{self as ir, Builder, Opcode, Predicate};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Selectors {
    /// The types that the function can tell apart.
    pub types: Vec<ir::Value>,
    /// The selectors, and the pairs of an exception and a selector.
    carriers: FxHashSet<ir::Value>,
    /// Whether one goes where it cannot be followed, and could come back to be compared.
    pub escapes: bool,
}

/// What stands for a type that the function does not name, and for the type of `catch (...)`.
/// No type has such an address. A cleanup is 0 and a filter is negative in every function.
const UNNAMED: u64 = 1;
const ANY: u64 = 2;

pub fn is_type_id(instruction: ir::Value) -> bool {
    instruction.calls_intrinsic("eh.typeid.for")
}

impl Selectors {
    pub fn of(function: ir::Value) -> Self {
        let (mut this, mut work, mut compares) = (Self::default(), Vec::new(), false);
        if function.personality().is_none() {
            return this;
        }
        for instruction in function.instructions() {
            let is_type =
                |clause: &ir::Value| clause.ty().is_pointer() && *clause != clause.ty().zero();
            if instruction.is(Opcode::LLVMLandingPad) && is_pair(instruction.ty()) {
                this.types.extend(instruction.operands().filter(is_type));
            } else if is_type_id(instruction) {
                this.types.push(instruction.operand(0));
                compares = true;
            } else {
                continue;
            }
            work.push(instruction);
        }
        let mut seen = FxHashSet::default();
        this.types.retain(|&ty| seen.insert(ty));
        if this.types.is_empty() {
            return this;
        }
        this.carriers.extend(&work);
        while let Some(carrier) = work.pop() {
            for user in carrier.users() {
                match user.opcode() {
                    Some(Opcode::LLVMICmp | Opcode::LLVMResume) => {}
                    Some(Opcode::LLVMExtractValue) if user.ty().is_pointer() => {}
                    Some(Opcode::LLVMInsertValue) if !is_pair(user.ty()) => {
                        this.escapes |= compares
                    }
                    Some(
                        Opcode::LLVMExtractValue
                        | Opcode::LLVMInsertValue
                        | Opcode::LLVMPHI
                        | Opcode::LLVMSelect
                        | Opcode::LLVMFreeze,
                    ) => work.extend(this.carriers.insert(user).then_some(user)),
                    _ => this.escapes |= compares,
                }
            }
        }
        this
    }

    pub fn carries(&self, value: ir::Value) -> bool {
        self.carriers.contains(&value)
    }

    /// The word that stands for `selector` in any function.
    pub fn export(&self, builder: &Builder, selector: ir::Value) -> ir::Value {
        let (types, zero) = (builder.types, builder.types.i32(0));
        let is = |predicate, other| builder.compare(predicate, selector, other);
        let mut word = builder.select(
            is(Predicate::LLVMIntEQ, zero),
            types.i64(0),
            types.i64(UNNAMED),
        );
        word = builder.select(is(Predicate::LLVMIntSLT, zero), types.i64(u64::MAX), word);
        for &ty in &self.types {
            let is_this = is(Predicate::LLVMIntEQ, type_id(builder, ty));
            word = builder.select(is_this, key(builder, ty), word);
        }
        word
    }

    /// The selector, in the builder's function, that `word` stands for.
    pub fn import(&self, builder: &Builder, word: ir::Value) -> ir::Value {
        let types = builder.types;
        let is = |predicate, other| builder.compare(predicate, word, other);
        let mut selector = builder.select(
            is(Predicate::LLVMIntSLE, types.i64(0)),
            builder.cast(Opcode::LLVMTrunc, word, types.int(32)),
            types.i32(i32::MAX as u32),
        );
        for &ty in &self.types {
            let is_this = is(Predicate::LLVMIntEQ, key(builder, ty));
            selector = builder.select(is_this, type_id(builder, ty), selector);
        }
        selector
    }
}

/// The number of `ty` in the builder's function.
pub fn type_id(builder: &Builder, ty: ir::Value) -> ir::Value {
    builder.call_intrinsic("llvm.eh.typeid.for", &[ty.ty()], &[ty])
}

fn key(builder: &Builder, ty: ir::Value) -> ir::Value {
    match ty == ty.ty().zero() {
        true => builder.types.i64(ANY),
        false => builder.cast(Opcode::LLVMPtrToInt, ty, builder.types.int(64)),
    }
}

fn is_pair(ty: ir::Type) -> bool {
    matches!(ty.parts()[..], [exception, selector] if exception.is_pointer() && selector.bits() == Some(32))
}
