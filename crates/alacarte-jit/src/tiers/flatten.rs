//! Makes base code again, with the [flat bodies](super::flat) of its small callees inlined.
//!
//! Base code of C++ spends nine tenths of its time on calls to accessors, and `-O2` takes a second to
//! get round to all that is warm. This takes a fraction of that. The function keeps its counters and its
//! exits, so to the rest of the JIT it is still base code.

use std::sync::atomic::Ordering::{Relaxed, Release};
use std::time::Instant;

use alacarte_ir::{self as ir, Graph};
use alacarte_llvm::Probes;

use super::base;
use super::counters::{self, Places};
use super::flat::{LARGEST_FLAT, SMALL, flat_body, inline_flat_bodies, inlined_size};
use super::profile::Profile;
use super::state::Tiers;
use crate::host::versions_of;
use crate::{CompileError, Compiler};

const CALLEE: &str = "alacarte.callee";

/// Returns the ids of the callees that have been inlined. If there are none, the code stays as it is.
pub(super) fn run(
    tiers: &Tiers,
    compiler: &mut Compiler,
    id: usize,
) -> Result<Vec<usize>, CompileError> {
    let (began, name) = (Instant::now(), tiers.symbol(id, "base"));
    let profile = tiers.profile(id).expect("only base code is flattened");
    compiler.read(id)?;
    compiler.prepare(id);
    let calls = choose_calls(tiers, compiler, id, profile);
    if calls.is_empty() {
        return Ok(Vec::new());
    }
    let exits = base::exits(tiers, compiler, id, profile)?;
    let mut function = compiler.import_as_is(&compiler.program, id, &name);
    let instructions: Vec<_> = function.instructions().collect();
    for &(index, callee) in &calls {
        instructions[index].set_tag(CALLEE, callee as u32);
    }
    Places::of(function, &Graph::new(function)).tag();
    if !exits.is_empty() {
        let (versions, place) = (versions_of(function)?, (*compiler.program, &*name));
        function = base::with_exits(tiers, (profile, exits), versions, place)?;
    }
    counters::insert(function, Places::tagged_in(function), profile);
    let tagged = function.tagged(CALLEE).into_iter();
    inline_flat_bodies(
        compiler,
        function,
        tagged.map(|(call, id)| (call, id as usize)),
    );
    let installed = tiers.install_instant(function, &name, &Probes::default());
    function.erase_global();
    let code = match installed? {
        Ok((code, _)) => code,
        Err(reason) => {
            log::debug!("`{name}` is not flattened, since {reason}");
            return Ok(Vec::new());
        }
    };
    tiers.records[id].base_code.store(code, Release);
    if !tiers.is_eager() {
        tiers.publish(id, code);
    }
    let detail = format_args!("with {} inlined calls", calls.len());
    (tiers.trace).compiled("flatten", &tiers.functions[id].name, began, detail);
    Ok(calls.into_iter().map(|(_, callee)| callee).collect())
}

/// Each by its index among the instructions, with its callee.
fn choose_calls(
    tiers: &Tiers,
    compiler: &mut Compiler,
    id: usize,
    profile: &Profile,
) -> Vec<(usize, usize)> {
    let blocks = compiler.definitions[id]
        .blocks()
        .zip(profile.block_counts());
    let instructions =
        blocks.flat_map(|(block, count)| block.instructions().zip(std::iter::repeat(count)));
    let choose = |(index, (call, count)): (usize, (ir::Value, u64))| {
        let callee = compiler
            .callee(call)
            .filter(|&callee| match tiers.is_eager() {
                // No block has run yet, and any other callee has its transitions still to come.
                true => tiers.records[callee].is_optimized.load(Relaxed),
                false => count > 0 && callee != id,
            })?;
        inlined_size(tiers, compiler, call, callee).filter(|&size| size <= LARGEST_FLAT)?;
        let flat = flat_body(tiers, compiler, callee)?;
        // A frame could not go up from a callee's loop.
        let is_fit = flat.size <= SMALL && !flat.has_loop;
        (is_fit && compiler.may_inline(call, callee)).then_some((index, callee))
    };
    instructions.enumerate().filter_map(choose).collect()
}
