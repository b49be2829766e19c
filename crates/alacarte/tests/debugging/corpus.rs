//! `alacarte cc` on bzip2.

use std::fs;
use std::path::Path;
use std::process::Command;

use alacarte_corpus::tools::CLANG;
use alacarte_corpus::{Program, Workload};
use object::{Object, ObjectSection};
use tempfile::tempdir;

use crate::arrivals::PLAIN_GDB;
use crate::score::{REFERENCE_FLAGS, Reference};
use crate::{alacarte, output, program};

#[test]
fn gdb_shows_nine_in_ten_of_bzip2s_integers() {
    let folder = tempdir().unwrap();
    let build = |compiler: &mut Command, name: &str| {
        let executable = folder.path().join(name);
        output(
            compiler
                .args(Program::Bzip2.sources().unwrap().arguments())
                .arg("-o")
                .arg(&executable),
        );
        executable
    };
    let arguments = Program::Bzip2.arguments(Workload::Short);
    let reference = Reference::observe(
        &build(Command::new(CLANG).args(REFERENCE_FLAGS), "reference"),
        &arguments,
    );
    let score = reference
        .unwrap()
        .score(
            PLAIN_GDB,
            &build(&mut alacarte("cc -O2 -g"), "ours"),
            &arguments,
        )
        .unwrap();
    let values = score.values();
    assert!(
        values > 10_000 && score.right * 10 >= values * 9 && score.wrong * 200 <= values,
        "{score:#?}"
    );
    assert!(score.stops * 100 >= score.lines * 95, "{score:#?}");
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
