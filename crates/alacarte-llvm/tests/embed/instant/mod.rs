//! Instant code against LLVM's, on seeded programs, and as a host would use it.

mod conventions;
mod flow;
mod hosting;
mod operations;

use std::ffi::CString;

use alacarte_llvm::{InstantCode, LoadedCode, Probes, Symbol};
use inkwell::module::Module;

/// `ALACARTE_SEEDS=1000` makes each property test a campaign.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("ALACARTE_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

fn in_process(name: &[u8]) -> Option<Symbol> {
    let name = CString::new(name).unwrap();
    // SAFETY: the names are C strings, and the maths library does nothing when it is loaded.
    let address = unsafe {
        libc::dlopen(c"libm.so.6".as_ptr(), libc::RTLD_NOW | libc::RTLD_GLOBAL);
        libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr())
    };
    (!address.is_null()).then_some(Symbol::At(address as usize))
}

fn instant(module: &Module<'_>, name: &str) -> LoadedCode {
    let code = InstantCode::new(
        module.get_function(name).unwrap(),
        &Probes::default(),
        in_process,
    );
    code.unwrap().load().unwrap()
}

fn call(address: usize, first: usize, second: usize) -> usize {
    // SAFETY: the tests ask only for functions that take at most two words, return at most one and
    // are defined for what they pass.
    let function: extern "C-unwind" fn(usize, usize) -> usize =
        unsafe { std::mem::transmute(address) };
    function(first, second)
}

/// Often near a power of two.
fn word(random: &mut fastrand::Rng, bits: u32) -> u64 {
    let near = [0, 1 << (bits - 1), 1 << random.u32(..bits)][random.usize(..3)];
    let any = match random.u8(..4) {
        0 => random.u64(..),
        1 => random.u64(..) >> random.u32(..64),
        _ => u64::wrapping_add_signed(near, random.i64(-2..=2)),
    };
    any & u64::MAX >> (64 - bits)
}
