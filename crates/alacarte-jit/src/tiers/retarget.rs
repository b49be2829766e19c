//! Lets optimized code use all of this processor, without changing what it computes.

use alacarte_llvm::ir::{self, Builder, Machine, Opcode};

pub(super) struct Processor {
    features: String,
}

impl Processor {
    pub fn host() -> Self {
        Self {
            features: Machine::host_features(),
        }
    }

    pub fn retarget(&self, function: ir::Value) {
        let own = function.property("target-features").unwrap_or_default();
        if cfg!(target_arch = "x86_64") && !own.split(',').any(|feature| feature == "+fma") {
            function
                .instructions()
                .filter(|call| call.calls_intrinsic("fmuladd"))
                .for_each(unfuse);
        }
        // The function's own come last and win: it may hold code that it runs only after a check.
        let features = if own.is_empty() {
            self.features.clone()
        } else {
            format!("{},{own}", self.features)
        };
        function.set_property("target-features", &features);
        // Wider vectors and a particular processor's tuning both unroll far more, which takes
        // several times as long to compile and leaves short loops in their scalar remainders.
        function.set_property("prefer-vector-width", "256");
    }
}

/// A fused multiply-add rounds once, and the code that the function was meant for rounds twice.
fn unfuse(call: ir::Value) {
    let builder = Builder::new(call.block().function().module());
    let product = builder
        .before(call)
        .binary(Opcode::LLVMFMul, call.operand(0), call.operand(1));
    call.replace_all_uses(builder.binary(Opcode::LLVMFAdd, product, call.operand(2)));
    call.erase_instruction();
}
