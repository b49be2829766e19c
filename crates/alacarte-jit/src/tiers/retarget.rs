//! Lets optimized code use more of this processor, without changing what it computes.

use std::sync::LazyLock;

use alacarte_ir::{self as ir, Machine};

/// With a fused multiply-add, which rounds once, LLVM would fuse wherever the IR allows it, and a
/// native build cannot. AVX-512 and AVX10 imply one, and so do `xop` and `amx-avx512`.
static FEATURES: LazyLock<String> = LazyLock::new(|| {
    let fuses = |name: &str| {
        ["fma", "avx512", "avx10", "xop"]
            .iter()
            .any(|part| name.contains(part))
    };
    let all = Machine::host_features();
    let wanted = all
        .split(',')
        .filter(|name| name.starts_with('+') && !fuses(name));
    wanted.collect::<Vec<_>>().join(",")
});

pub(super) fn retarget(function: ir::Value) {
    // The function's own come last and win: it may hold code that it runs only after a check.
    let features = match function.property("target-features") {
        Some(own) if !own.is_empty() => format!("{},{own}", *FEATURES),
        _ => FEATURES.clone(),
    };
    function.set_property("target-features", &features);
    // Wider vectors and a particular processor's tuning both unroll far more, which takes
    // several times as long to compile and leaves short loops in their scalar remainders.
    function.set_property("prefer-vector-width", "256");
}
