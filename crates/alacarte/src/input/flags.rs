//! What alacarte must know of clang's flags. All others go to clang unread.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

/// The flags whose value may be the next word. clap itself takes those of `-I`, `-D`, `-l` and `-L`.
const WITH_VALUE: &str = "-U -include -imacros -include-pch -isystem -isystem-after -iquote -idirafter \
    -isysroot -iprefix -iwithprefix -iwithprefixbefore -x -o -MF -MT -MQ -MJ -Xclang -Xlinker \
    -Xassembler -Xpreprocessor -mllvm -target --sysroot --param -B -T -e -u -z -rpath -I -D -l -L";

/// The flags with two dashes that are clang's.
const LONG: &str = "--sysroot --param --target= --gcc-* --rtlib= --unwindlib= --stdlib= --ld-path= \
    --coverage --pedantic*";

/// They ask for files that a build makes along the way, or for work that the JIT does anyway.
const NEEDLESS: &str = "-c -MD -MMD -MP -MF* -MT* -MQ* -MJ* -Wp,-M* -flto* -fthinlto* -ffat-lto-objects \
    -fwhole-program-vtables -fuse-linker-plugin -save-temps* -ftime-trace* -gsplit-dwarf*";

/// They ask for something other than a program.
const NO_PROGRAM: &str = "-S -E -M -MM -emit-llvm -fsyntax-only -r";

/// Each group with the reason why `run` and `verify` cannot honour it.
const UNRUNNABLE: &[(&str, &str)] = &[
    ("-shared", "a library has no `main` to run"),
    (
        "-static -static-pie",
        "the optimizer may add calls to parts of the C library that a static link leaves out",
    ),
    (
        "-fsanitize-coverage= -fprofile-generate* -fprofile-instr-generate* -fcs-profile-generate* \
         -fprofile-arcs -ftest-coverage --coverage -coverage -p -pg -fxray-instrument -fmemory-profile* \
         -finstrument-functions-after-inlining -finstrument-function-entry-bare -fsplit-stack",
        INSTRUMENTS,
    ),
];
const INSTRUMENTS: &str = "it instruments a whole build, and the JIT compiles a function at a time";
/// The sanitizers that need LLVM's passes. The others are the work of the front end.
const SANITIZERS: &str = "address kernel-* hwaddress thread memory dataflow cfi* kcfi safe-stack fuzzer* \
    shadow-call-stack realtime type numerical bounds local-bounds alloc-token";

/// They matter to the link too, when they come from a compilation database.
const FOR_LINKING: &str = "-pthread -fopenmp* -stdlib= -fsanitize= --sysroot* --gcc-*";

/// A flag of clang, with its value if that is a word of its own.
#[derive(Clone)]
pub struct Flag {
    name: OsString,
    value: Option<OsString>,
}

impl Flag {
    /// Takes the value, if there is one, from `rest`.
    pub fn new(name: OsString, rest: &mut impl Iterator<Item = OsString>) -> Self {
        let value = is_among(&name, WITH_VALUE).then(|| rest.next()).flatten();
        Self { name, value }
    }

    pub fn joined(name: &str, value: &OsStr) -> Self {
        Self {
            name: OsString::from_vec([name.as_bytes(), value.as_bytes()].concat()),
            value: None,
        }
    }

    pub fn words(&self) -> impl Iterator<Item = OsString> + use<> {
        [self.name.clone()].into_iter().chain(self.value.clone())
    }

    /// Its value, joined or not, if it is the flag `name`.
    pub fn value_of(&self, name: &str) -> Option<&OsStr> {
        match self.name.as_bytes().strip_prefix(name.as_bytes())? {
            [] => Some(self.value.as_deref().unwrap_or_default()),
            joined => Some(OsStr::from_bytes(joined)),
        }
    }

    pub fn is_needless(&self) -> bool {
        is_among(&self.name, NEEDLESS)
    }

    pub fn is_for_linking(&self) -> bool {
        is_among(&self.name, FOR_LINKING)
    }

    /// Why no command can take it.
    pub fn objection(&self) -> Option<String> {
        let name = self.name.display();
        if self.value.is_none() && is_among(&self.name, WITH_VALUE) {
            Some(format!("`{name}` needs a value"))
        } else {
            is_among(&self.name, NO_PROGRAM).then(|| {
                format!(
                    "`{name}` asks for no program; `alacarte cc` stands in for clang as a whole"
                )
            })
        }
    }

    /// Why a program that is built with it cannot be run.
    pub fn objection_to_running(&self) -> Option<String> {
        let sanitizers = self.value_of("-fsanitize=").unwrap_or_default().as_bytes();
        let mut sanitizers = sanitizers
            .split(|&byte| byte == b',')
            .map(OsStr::from_bytes);
        let reason = match UNRUNNABLE
            .iter()
            .find(|(group, _)| is_among(&self.name, group))
        {
            Some((_, reason)) => reason,
            None if sanitizers.any(|name| is_among(name, SANITIZERS)) => INSTRUMENTS,
            None => return None,
        };
        Some(format!(
            "`{}` is not supported: {reason}",
            self.name.display()
        ))
    }
}

/// Whether `word` is a flag that clap does not know.
pub fn is_foreign(word: &OsStr) -> bool {
    match word.as_bytes() {
        [b'-', b'-', ..] => is_among(word, LONG) || word.as_bytes().starts_with(b"--sysroot="),
        b"-h" | b"-V" | [b'-', b'I' | b'D' | b'l' | b'L', ..] => false,
        [b'-', _, ..] => true,
        _ => false,
    }
}

/// A pattern that ends in `*` or `=` takes any ending.
fn is_among(word: &OsStr, patterns: &str) -> bool {
    let word = word.as_bytes();
    patterns
        .split_whitespace()
        .any(|pattern| match pattern.ends_with(['*', '=']) {
            true => word.starts_with(pattern.trim_end_matches('*').as_bytes()),
            false => word == pattern.as_bytes(),
        })
}

/// A word of a command line, or several that make one flag.
#[derive(Clone)]
pub enum Item {
    File(std::path::PathBuf),
    Flag(Flag),
}
