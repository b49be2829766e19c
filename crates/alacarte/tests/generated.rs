//! A few generated programs behave as their native builds do. `csmith-campaign` in `alacarte-bench`
//! makes the same check on any number of them.

use std::ops::Range;
use std::path::Path;

use alacarte_corpus::generated::{self, Generator, Verdict};
use anyhow::{Result, bail, ensure};

fn check(generator: Generator, seeds: Range<u64>) -> Result<()> {
    let alacarte = Path::new(env!("CARGO_BIN_EXE_alacarte"));
    let folder = tempfile::tempdir()?;
    let mut compared = 0;
    for seed in seeds {
        match generated::check(
            alacarte,
            generator,
            seed,
            &generated::all_modes(seed),
            folder.path(),
        )? {
            Verdict::Agrees => compared += 1,
            Verdict::Skipped => {}
            Verdict::Differs(how) => {
                let kept = folder.keep();
                bail!("seed {seed}, kept in {}: {how:#}", kept.display())
            }
        }
    }
    ensure!(
        compared > 0,
        "no native build finished, so nothing was compared"
    );
    Ok(())
}

#[test]
fn seeds_1_to_3() -> Result<()> {
    check(Generator::Csmith, 1..4)
}

/// Here a location has so many equal holders that their list reaches its cap.
#[test]
fn seed_with_many_values_stored_in_one_location() -> Result<()> {
    check(Generator::Csmith, 176..177)
}

#[test]
fn exceptions_1_to_4() -> Result<()> {
    check(Generator::Exceptions, 1..5)
}

/// Unless it is told not to, LLVM 22 overwrites the exception at a landing pad here.
#[test]
fn seed_with_a_copy_that_could_sink_into_a_landing_pad() -> Result<()> {
    check(Generator::Exceptions, 76..77)
}
