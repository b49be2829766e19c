//! `alacarte cc` on bzip2.

use std::fs;
use std::path::Path;
use std::process::Command;

use alacarte_corpus::tools::CLANG;
use alacarte_corpus::{Program, Workload};
use object::{Object, ObjectSection};
use tempfile::tempdir;

use crate::places::Stops;
use crate::probe::{Debugger, Probe};
use crate::reference::{LINK_FLAGS, Origin, Selection, Unoptimized};
use crate::score::compare;
use crate::{alacarte, output, program};

#[test]
fn gdb_shows_nine_in_ten_of_bzip2s_values() {
    let folder = tempdir().unwrap();
    let sources = Program::Bzip2.sources().unwrap();
    let arguments = Program::Bzip2.arguments(Workload::Short);
    let selection = Selection {
        stops: Stops::Lines,
        sample: Some(500),
        seed: 0,
        skips_system: true,
    };
    let executable = folder.path().join("ours");
    let mut compiler = alacarte("cc -O2 -g");
    compiler.args(sources.arguments()).args(LINK_FLAGS);
    output(compiler.arg("-o").arg(&executable));
    let unoptimized = Unoptimized::build(&sources, folder.path(), selection).unwrap();
    let reference = unoptimized.observe(Debugger::Gdb, &arguments).unwrap();
    let probe = Probe {
        debugger: Debugger::Gdb,
        deoptimizes: false,
        executable: &executable,
        arguments: &arguments,
        environment: &[],
    };
    let comparison = compare(&reference, probe).unwrap();
    let score = comparison.scores[&Origin::Own];
    let values = score.values();
    assert!(
        values > 8000
            && score.right * 10 >= values * 9
            && score.wrong * 200 <= values
            && score.stops * 100 >= score.places * 95,
        "{}{score:#?}\nleft out: {:#?}",
        comparison.listing(),
        reference.left_out
    );
}

#[test]
fn keeping_nothing_leaves_the_machine_code_as_it_is() {
    let folder = tempdir().unwrap();
    let code = |compiler: &mut Command, source: &Path| {
        let object = folder.path().join("unit.o");
        output(
            compiler
                .args(["-O2", "-g", "-c"])
                .arg(source)
                .arg("-o")
                .arg(&object),
        );
        let bytes = fs::read(object).unwrap();
        object::File::parse(&*bytes)
            .unwrap()
            .section_by_name(".text")
            .unwrap()
            .data()
            .unwrap()
            .to_vec()
    };
    let mut sources = Program::Bzip2.sources().unwrap().files;
    sources.retain(|file| file.ends_with("blocksort.c") || file.ends_with("huffman.c"));
    sources.extend(["losses.c", "objects.cpp"].map(program));
    for source in sources {
        let same = code(&mut alacarte("cc --keep=none"), &source)
            == code(&mut Command::new(CLANG), &source);
        assert!(same, "{}", source.display());
    }
}

#[test]
fn bzip2s_own_makefile_builds_and_passes_its_checks() {
    let folder = tempdir().unwrap();
    let sources = Program::Bzip2.sources().unwrap();
    for entry in fs::read_dir(sources.files[0].parent().unwrap())
        .unwrap()
        .map(Result::unwrap)
    {
        fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    let mut make = Command::new("make");
    make.arg("CC=\"$$ALACARTE\" cc")
        .env("ALACARTE", crate::ALACARTE)
        .current_dir(&folder);
    assert!(output(&mut make).contains("cmp sample3.tst sample3.ref"));
}
