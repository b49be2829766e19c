//! The scripts for gdb and lldb, and how to start a debugger with one.

use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Debugger {
    Gdb,
    Lldb,
}

macro_rules! module {
    ($name:literal) => {
        ($name, include_str!(concat!("../scripts/", $name, ".py")))
    };
}

/// Each imports only those before it.
const SHARED: [(&str, &str); 3] = [
    module!("alacarte_directory"),
    module!("alacarte_flags"),
    module!("alacarte_settling"),
];

impl Debugger {
    /// The option of `alacarte gdb` and `alacarte lldb` that prints the script.
    pub const PRINT: &str = "--print-script";

    /// Its names on the `PATH`, best first.
    pub fn programs(self) -> &'static [&'static str] {
        match self {
            Self::Gdb => &["gdb"],
            Self::Lldb => &["lldb-22", "lldb"],
        }
    }

    /// One Python program that sets up all modules. Running it again changes nothing.
    pub fn script(self) -> String {
        let (helper, own) = match self {
            Self::Gdb => (
                Some(module!("alacarte_gdb_frames")),
                module!("alacarte_gdb"),
            ),
            Self::Lldb => (None, module!("alacarte_lldb")),
        };
        let mut text = format!("import sys, types\nif {:?} not in sys.modules:\n", own.0);
        for (name, source) in SHARED.into_iter().chain(helper).chain([own]) {
            text += &format!(
                "    sys.modules[{name:?}] = types.ModuleType({name:?})\n    \
                 exec(compile({}, {name:?}, \"exec\"), vars(sys.modules[{name:?}]))\n",
                python_bytes(source.as_bytes())
            );
        }
        text + &format!("import {0}\n{0}.install()\n", own.0)
    }

    /// The options that make it load the script that the program at `alacarte` prints.
    pub fn loading(self, alacarte: &Path) -> Vec<String> {
        let (option, command, name) = match self {
            Self::Gdb => ("-iex", "python", "gdb"),
            Self::Lldb => ("-O", "script", "lldb"),
        };
        let path = python_bytes(alacarte.as_os_str().as_encoded_bytes());
        let print = Self::PRINT;
        let line = format!(
            "import subprocess; exec(subprocess.check_output([{path}, {name:?}, {print:?}]))"
        );
        let mut options = vec![option.to_owned(), format!("{command} {line}")];
        if self == Self::Gdb {
            // `-p` runs no hook, and the user's own `-ex` would come before any event.
            options.extend(["-ex", "python alacarte_gdb.script.after_attach()"].map(String::from));
        }
        options
    }
}

fn python_bytes(bytes: &[u8]) -> String {
    format!("b\"{}\"", bytes.escape_ascii())
}
