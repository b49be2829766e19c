//! Parses the command line, with help for the flags that habit brings along from clang.

use std::ffi::OsString;

use clap::Parser;
use clap::error::{ContextKind, ErrorKind};

/// Each group of clang's flags, by how they begin, with what to do instead.
const ADVICE: &[(&[&str], &str)] = &[
    (
        &["-O"],
        "alacarte optimizes by itself, so leave it out; --passes chooses the passes",
    ),
    (
        &["-g", "-W", "-w", "-pedantic", "-pthread"],
        "it is not needed here, so leave it out",
    ),
    (
        &["-o", "-c", "-S", "-E", "-emit-llvm"],
        "reports go to standard output, and `alacarte cc` builds object files and executables",
    ),
    (
        &[
            "-f",
            "-m",
            "-i",
            "-U",
            "-x",
            "-X",
            "-nostd",
            "-static",
            "-shared",
            "-target",
            "--target",
            "--sysroot",
        ],
        "only -I, -D, -std=, -l and -L are taken here; make bitcode with `clang -c -emit-llvm` \
         and your flags, and pass that",
    ),
];

/// Ends the process after printing help, the version or a mistake.
pub fn parse<Cli: Parser>() -> Cli {
    let arguments = crate::input::respell(std::env::args_os());
    Cli::try_parse_from(&arguments).unwrap_or_else(|error| {
        let advice = advise::<Cli>(&error, &arguments);
        advice.unwrap_or(error).exit()
    })
}

fn advise<Cli: Parser>(error: &clap::Error, arguments: &[OsString]) -> Option<clap::Error> {
    let cli = Cli::command();
    let command = cli.find_subcommand(arguments.get(1)?)?;
    let takes_sources = command
        .get_arguments()
        .any(|argument| argument.get_short() == Some('I'));
    if error.kind() != ErrorKind::UnknownArgument || !takes_sources {
        return None;
    }
    // Of a word with one dash, clap names only the first letter.
    let start = error.get(ContextKind::InvalidArg)?.to_string();
    let mut words = arguments.iter().filter_map(|word| word.to_str());
    let flag = words.find(|word| word.starts_with(&start))?;
    let is_ours = |name: &str| flag.split('=').next() == Some(&format!("-{name}"));
    let message = match command
        .get_arguments()
        .filter_map(clap::Arg::get_long)
        .find(|name| is_ours(name))
    {
        Some(name) => format!("`{flag}` needs two dashes: --{name}\n"),
        None => {
            let applies =
                |(starts, _): &&(&[&str], _)| starts.iter().any(|start| flag.starts_with(start));
            format!(
                "`{flag}` is a flag of clang: {}\n",
                ADVICE.iter().find(applies)?.1
            )
        }
    };
    Some(clap::Error::raw(ErrorKind::UnknownArgument, message).with_cmd(command))
}
