//! The prompt, with history and completion.

use std::env;
use std::path::PathBuf;

use clap::CommandFactory;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::{CompletionType, Config, Context, Editor};

use super::grammar::Command;
use super::session::Session;

pub fn interact(mut session: Session) -> anyhow::Result<()> {
    let config = Config::builder()
        .completion_type(CompletionType::List)
        .auto_add_history(true);
    let mut editor = Editor::with_config(config.max_history_size(1000)?.build())?;
    // The shell is of use even where it cannot keep a history.
    let history = history_file();
    history
        .iter()
        .for_each(|file| _ = editor.load_history(file));
    println!(
        "alacarte {}. `help` lists the commands.",
        crate::output::version()
    );
    while !session.has_quit {
        let functions = session
            .bench
            .functions()
            .map(|function| function.name())
            .collect();
        editor.set_helper(Some(Completion { functions }));
        let line = match editor.readline("alacarte> ") {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => break,
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                continue;
            }
            Err(error) => return Err(error.into()),
        };
        history
            .iter()
            .for_each(|file| _ = editor.append_history(file));
        alacarte_workbench::survive_interrupts();
        // A paste may hold several lines.
        line.lines()
            .try_for_each(|line| session.run_line(line.as_bytes(), None))?;
    }
    Ok(())
}

fn history_file() -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME")
        .map(PathBuf::from)
        .filter(|folder| folder.is_absolute());
    let folder = state
        .or_else(|| Some(env::home_dir()?.join(".local/state")))?
        .join("alacarte");
    std::fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}

struct Completion {
    functions: Vec<String>,
}

impl Completion {
    /// What may follow the words `before`, or `None` for the name of a file.
    fn choices(&self, before: &[&str], word: &str) -> Option<Vec<String>> {
        let mut grammar = Command::command();
        grammar.build();
        let (name, last) = match *before {
            [] | ["help"] => {
                return Some(
                    grammar
                        .get_subcommands()
                        .map(|each| each.get_name().into())
                        .collect(),
                );
            }
            [name] => (name, ""),
            [name, .., last] => (name, last),
        };
        let Some(command) = grammar.find_subcommand(name) else {
            return Some(Vec::new());
        };
        if word.starts_with('-') {
            let names = command.get_arguments().filter_map(clap::Arg::get_long);
            return Some(names.map(|name| format!("--{name}")).collect());
        }
        let takes_this = |option: &&clap::Arg| {
            option.get_action().takes_values()
                && option
                    .get_long()
                    .is_some_and(|long| last.strip_prefix("--") == Some(long))
        };
        let option = command.get_arguments().find(takes_this);
        let positional = || {
            command
                .get_positionals()
                .next()
                .filter(|first| last.is_empty() || first.get_id() == "files")
        };
        let Some(argument) = option.or_else(positional) else {
            return Some(Vec::new());
        };
        match argument
            .get_value_names()
            .and_then(<[_]>::first)
            .map(|name| name.as_str())
        {
            Some("FILE") => None,
            Some("FUNCTION") => Some(self.functions.clone()),
            _ => Some(
                argument
                    .get_possible_values()
                    .iter()
                    .map(|value| value.get_name().into())
                    .collect(),
            ),
        }
    }
}

impl Completer for Completion {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let start = line[..cursor].rfind(' ').map_or(0, |space| space + 1);
        let (before, word): (Vec<_>, _) = (
            line[..start].split_whitespace().collect(),
            &line[start..cursor],
        );
        let Some(choices) = self.choices(&before, word) else {
            return FilenameCompleter::new().complete_path(line, cursor);
        };
        let pair = |choice: String| Pair {
            replacement: format!("{choice} "),
            display: choice,
        };
        Ok((
            start,
            choices
                .into_iter()
                .filter(|choice| choice.starts_with(word))
                .map(pair)
                .collect(),
        ))
    }
}

impl rustyline::Helper for Completion {}
impl rustyline::highlight::Highlighter for Completion {}
impl rustyline::validate::Validator for Completion {}
impl rustyline::hint::Hinter for Completion {
    type Hint = String;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(line: &str, expected: &[&str]) {
        let completion = Completion {
            functions: vec!["sum".into(), "sum.opt".into(), "main".into()],
        };
        let history = rustyline::history::MemHistory::new();
        let (_, pairs) = completion
            .complete(line, line.len(), &Context::new(&history))
            .unwrap();
        assert_eq!(
            Vec::from_iter(pairs.iter().map(|pair| &pair.display)),
            expected
        );
    }

    #[test]
    fn completes_what_fits_the_place() {
        check("o", &["optimize", "osr"]);
        check("help pl", &["plan"]);
        check("call s", &["sum", "sum.opt"]);
        check("call sum ", &[]);
        check("osr sum 3 --e", &["--every"]);
        check("osr sum 3 --to sum.", &["sum.opt"]);
        check("map sum --strategy li", &["live", "live-opt"]);
        check("load a.c Cargo.t", &["Cargo.toml"]);
    }
}
