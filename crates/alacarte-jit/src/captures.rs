//! Finds out which callees keep no copy of a stack slot's address.
//!
//! A slot whose address may have been kept must stay where it is, in every later lifetime too, and a
//! continuation then cannot hold it in registers. Before inlining, that would be true of nearly
//! every temporary in C++.

use alacarte_ir::{self as ir, Opcode};
use rustc_hash::FxHashSet;

use crate::compiler::Compiler;

/// How many calls deep an address is followed, and into callees of what size.
const DEEPEST: usize = 5;
const LARGEST: usize = 200;

impl Compiler {
    /// Marks the parameters that the function's slots go to, as far as they capture nothing.
    pub fn infer_captures(&mut self, id: usize) {
        self.prepare(id);
        let entry = self.definitions[id].entry_block().instructions();
        for slot in entry.filter(|first| first.is(Opcode::LLVMAlloca)) {
            self.follow(slot, 0);
        }
    }

    fn follow(&mut self, address: ir::Value, depth: usize) {
        let (mut work, mut seen) = (vec![address], FxHashSet::default());
        while let Some(pointer) = work.pop() {
            for user in pointer.users().collect::<Vec<_>>() {
                let callee = self.callee(user).filter(|_| depth < DEEPEST);
                for (index, _) in (0..)
                    .zip(user.operands())
                    .filter(|&(_, each)| each == pointer)
                {
                    callee.inspect(|&callee| self.infer_parameter(callee, index, depth + 1));
                }
                if user.ty().is_pointer() && !user.is(Opcode::LLVMLoad) && seen.insert(user) {
                    work.push(user);
                }
            }
        }
    }

    fn infer_parameter(&mut self, id: usize, index: u32, depth: usize) {
        let function = self.definitions[id];
        let Some(parameter) = function.arguments().nth(index as usize) else {
            return;
        };
        if parameter.ty().is_pointer()
            && !function.is_interposable()
            && self.followed.insert(parameter)
            && self.read(id).is_ok()
            && self.prepare(id) <= LARGEST
        {
            self.follow(parameter, depth);
            parameter.infer_captures();
        }
    }
}
