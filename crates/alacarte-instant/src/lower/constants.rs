//! Constants, and the addresses of globals.

use alacarte_ir::decoding::ValueKind::*;
use alacarte_ir::{self as ir, Linkage, Opcode};

use super::shapes::{Shape, WORD, fields};
use super::state::{Form, Lowering, Operands};
use crate::request::{Refusal, Result, Symbol, rare};
use crate::steps::{Arithmetic, Class, Operand, Step, Target};

impl Lowering<'_, '_> {
    pub fn constant(&mut self, value: ir::Value) -> Result<Form> {
        let ty = value.ty();
        let number = |bits: Option<u64>| match bits {
            Some(bits) => Ok(Operand::Number(bits).into()),
            None => rare(format_args!("the type `{}`", ty.print())),
        };
        match value.kind() {
            LLVMConstantIntValueKind if !ty.is_vector() => number(value.as_integer()),
            LLVMConstantFPValueKind if !ty.is_vector() => {
                number(value.float_bits(Shape::of(ty)?.bits()))
            }
            LLVMConstantPointerNullValueKind
            | LLVMConstantAggregateZeroValueKind
            | LLVMUndefValueValueKind
            | LLVMPoisonValueKind => {
                let zeros = Operands::from_elem(Operand::Number(0), fields(self.module, ty)?.len());
                Ok(self.gather(ty, &zeros))
            }
            LLVMFunctionValueKind
            | LLVMGlobalVariableValueKind
            | LLVMGlobalAliasValueKind
            | LLVMGlobalIFuncValueKind => self.global(value).map(Form::from),
            LLVMConstantExprValueKind => {
                let operands: Vec<_> = value.operands().collect();
                match value.constant_opcode() {
                    Opcode::LLVMGetElementPtr => self.element_address(value, &operands),
                    opcode => self.operation(opcode, 0, ty, &operands),
                }
            }
            LLVMBlockAddressValueKind => rare("the address of a label"),
            _ if ty.is_vector() || ty.is_aggregate() => {
                fields(self.module, ty)?;
                let mut parts = Operands::new();
                for element in (0..).map_while(|index| value.element(index)) {
                    parts.extend(self.operands(element)?);
                }
                match ty.is_vector() {
                    true => self.join_lanes(ty, &parts).map(Form::from),
                    false => Ok(self.gather(ty, &parts)),
                }
            }
            _ => rare(format_args!("the constant `{}`", value.print())),
        }
    }

    pub fn symbol(&mut self, global: ir::Value) -> Result<Symbol> {
        if let Some(&known) = self.globals.get(&global) {
            return Ok(known);
        } else if !global.is_global() {
            return rare(format_args!(
                "the constant `{}` in its exception tables",
                global.print()
            ));
        }
        Shape::of(global.ty())?;
        let symbol = match self.named(global.borrowed_name()) {
            Err(_) if global.linkage() == Linkage::LLVMExternalWeakLinkage => Symbol::At(0),
            found => found?,
        };
        self.globals.insert(global, symbol);
        Ok(symbol)
    }

    fn named(&mut self, name: &[u8]) -> Result<Symbol> {
        let name = name.strip_prefix(b"\x01").unwrap_or(name);
        (self.symbols)(name)
            .ok_or_else(|| Refusal::Unresolved(String::from_utf8_lossy(name).into()))
    }

    fn global(&mut self, global: ir::Value) -> Result<Operand> {
        let symbol = self.symbol(global)?;
        let found = self.reach(symbol);
        if !global.is_thread_local() {
            return Ok(found);
        }
        let start = self.compute(Class::Integer, Step::ThreadPointer);
        Ok(self.word(Arithmetic::Add, start, found))
    }

    /// A function that the code needs and the IR does not name.
    pub fn library_function(&mut self, name: &str) -> Result<Target> {
        self.named(name.as_bytes())
            .map(|symbol| self.target(symbol))
    }

    /// Where a call of the symbol goes.
    pub fn target(&mut self, symbol: Symbol) -> Target {
        match symbol {
            Symbol::At(address) => Target::At(Operand::Number(address)),
            Symbol::Through(word) | Symbol::Stub { code: word, .. } => match i32::try_from(word) {
                Ok(near) => Target::Through(near),
                Err(_) => Target::At(self.reach(Symbol::Through(word))),
            },
        }
    }

    fn reach(&mut self, symbol: Symbol) -> Operand {
        match symbol {
            Symbol::At(address) | Symbol::Stub { address, .. } => Operand::Number(address),
            Symbol::Through(word) => {
                let word = self.pointed_to(Operand::Number(word));
                self.load(WORD, word)
            }
        }
    }
}
