//! Makes the stops, and nothing else, the statements of the line table.
//!
//! A debugger breaks at a line's `is_stmt` address. LLVM also gives that flag to calls and to
//! instructions that were scheduled early, where the variables are not yet those of the line, and
//! offers no way to withhold it. So the flags are set here, in the assembly text. A stop takes
//! the address of the instruction after it, and becomes a `nop` where there is none.

use std::collections::HashSet;
use std::fmt::Write;

use crate::analysis::marker::Stop;

/// During code generation a stop is empty inline assembly whose location has this discriminator.
pub fn discriminator(stop: Stop) -> u32 {
    match stop {
        Stop::First => 0xA1AC0,
        Stop::Again => 0xA1AC2,
    }
}

pub fn rewrite(assembly: &str) -> String {
    let rows = classify(assembly);
    let mut writer = Writer {
        text: String::with_capacity(assembly.len()),
        ..Writer::default()
    };
    for piece in rows.chunk_by(|_, next| next.kind != Kind::FunctionStart) {
        writer.function(piece);
    }
    writer.text
}

#[derive(Clone, Copy)]
struct Row<'a> {
    text: &'a str,
    kind: Kind<'a>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind<'a> {
    FunctionStart,
    LineEntry(LineEntry<'a>),
    Stop(Stop),
    /// A label that only debug information and exception tables refer to.
    Note,
    Instruction,
    /// The start of the program's own inline assembly, of which nothing is assumed.
    InlineAssembly,
    Other,
}

/// A `.loc` directive.
#[derive(Clone, Copy, PartialEq)]
struct LineEntry<'a> {
    file: &'a str,
    line: &'a str,
    column: &'a str,
    is_statement: bool,
    ends_prologue: bool,
    begins_epilogue: bool,
}

fn classify(assembly: &str) -> Vec<Row<'_>> {
    let mut rows: Vec<Row> = Vec::new();
    let mut lines = assembly.lines();
    // The assembler carries this flag from one directive to the next.
    let mut is_statement = true;
    let mut stop = None;
    while let Some(text) = lines.next() {
        let kind = if text == "\t#APP" {
            let body: Vec<_> = lines
                .by_ref()
                .take_while(|&line| line != "\t#NO_APP")
                .collect();
            if let Some(stop) = stop.filter(|_| body.is_empty()) {
                Kind::Stop(stop)
            } else {
                rows.push(Row {
                    text,
                    kind: Kind::InlineAssembly,
                });
                rows.extend(body.into_iter().map(|text| Row {
                    text,
                    kind: Kind::Other,
                }));
                rows.push(Row {
                    text: "\t#NO_APP",
                    kind: Kind::Other,
                });
                continue;
            }
        } else if let Some(operands) = text.strip_prefix("\t.loc\t") {
            let number = operands
                .split_once("discriminator ")
                .and_then(|(_, number)| number.parse().ok());
            stop = [Stop::First, Stop::Again]
                .into_iter()
                .find(|&stop| Some(discriminator(stop)) == number);
            LineEntry::parse(operands, &mut is_statement).map_or(Kind::Other, Kind::LineEntry)
        } else if text.starts_with(".Lfunc_begin") {
            Kind::FunctionStart
        } else if text.starts_with(".Ltmp") && text.ends_with(':') {
            Kind::Note
        } else if text
            .strip_prefix('\t')
            .is_some_and(|rest| !rest.starts_with(['.', '#']))
        {
            Kind::Instruction
        } else {
            Kind::Other
        };
        rows.push(Row { text, kind });
    }
    rows
}

impl<'a> LineEntry<'a> {
    fn parse(operands: &'a str, is_statement: &mut bool) -> Option<Self> {
        let mut words = operands.split(' ');
        let (file, line, column) = (words.next()?, words.next()?, words.next()?);
        if let Some((_, flag)) = operands.split_once("is_stmt ") {
            *is_statement = flag.starts_with('1');
        }
        Some(Self {
            file,
            line,
            column,
            is_statement: *is_statement,
            ends_prologue: operands.contains("prologue_end"),
            begins_epilogue: operands.contains("epilogue_begin"),
        })
    }

    fn place(self) -> (&'a str, &'a str) {
        (self.file, self.line)
    }
}

#[derive(Default)]
struct Writer<'a> {
    text: String,
    /// The location of the next instruction, and whether it has yet to be written.
    location: Option<LineEntry<'a>>,
    is_pending: bool,
}

impl<'a> Writer<'a> {
    fn function(&mut self, rows: &[Row<'a>]) {
        let has_stops = rows.iter().any(|row| matches!(row.kind, Kind::Stop(_)));
        let mut is_opening = true;
        let mut stopped = HashSet::new();
        let mut moved_up = None;
        for (index, row) in rows.iter().enumerate() {
            match row.kind {
                Kind::LineEntry(location) if !has_stops || is_opening => {
                    is_opening = false;
                    self.location = Some(location);
                    self.write(LineEntry {
                        ends_prologue: location.ends_prologue && !has_stops,
                        ..location
                    });
                }
                Kind::LineEntry(location) => {
                    self.location = Some(location);
                    self.is_pending = true;
                }
                Kind::Stop(stop) => {
                    let Some(location) = self.location else {
                        continue;
                    };
                    let successor = successor(&rows[index + 1..], location).map(|n| index + 1 + n);
                    // gdb breaks at a line's lowest address, which must be a first stop.
                    let is_useful = stop == Stop::First
                        || (successor.is_some() && stopped.contains(&location.place()));
                    if is_useful {
                        let ends_prologue = stopped.is_empty();
                        stopped.insert(location.place());
                        self.write(LineEntry {
                            is_statement: true,
                            ends_prologue,
                            ..location
                        });
                        self.line(successor.map_or("\tnop", |index| rows[index].text));
                        moved_up = successor;
                    }
                }
                Kind::Instruction if moved_up == Some(index) => {}
                Kind::Instruction | Kind::InlineAssembly => {
                    if let Some(location) = self.location.filter(|_| self.is_pending) {
                        self.write(LineEntry {
                            is_statement: false,
                            ends_prologue: false,
                            ..location
                        });
                    }
                    self.line(row.text);
                }
                Kind::FunctionStart | Kind::Note | Kind::Other => self.line(row.text),
            }
        }
    }

    fn write(&mut self, location: LineEntry) {
        let LineEntry {
            file, line, column, ..
        } = location;
        let prologue = if location.ends_prologue {
            " prologue_end"
        } else {
            ""
        };
        let epilogue = if location.begins_epilogue {
            " epilogue_begin"
        } else {
            ""
        };
        let flag = u8::from(location.is_statement);
        let _ = writeln!(
            self.text,
            "\t.loc\t{file} {line} {column}{prologue}{epilogue} is_stmt {flag}"
        );
        self.is_pending = false;
    }

    fn line(&mut self, text: &str) {
        self.text.push_str(text);
        self.text.push('\n');
    }
}

/// The index of the instruction that can be the stop's address. It moves above the labels between,
/// so at its address the scopes and variables are still those of the stop.
fn successor(rows: &[Row], stop: LineEntry) -> Option<usize> {
    let (mut passes_label, mut is_foreign) = (false, false);
    for (index, row) in rows.iter().enumerate() {
        match row.kind {
            Kind::Note => passes_label = true,
            Kind::LineEntry(next) => is_foreign = next.line != "0" && next.place() != stop.place(),
            Kind::Instruction => {
                let text = row.text.trim_start();
                // Call sites are found by their labels. They and faults must name their own line.
                let is_call =
                    text.contains("call") || (text.starts_with('j') && !text.contains(".LBB"));
                let may_fault =
                    (text.contains('(') && !text.contains("(%rsp)") && !text.starts_with("lea"))
                        || text.contains("div")
                        || text.starts_with("ud");
                let must_stay =
                    (is_call && (passes_label || is_foreign)) || (may_fault && is_foreign);
                return (!must_stay).then_some(index);
            }
            _ => return None,
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rows are separated by `;`. Labels start with `.L`, and `STOP` is a first stop.
    fn check(input: &str, expected: &str) {
        let expand = |rows: &str| -> String {
            let row = |row: &str| match row {
                "STOP" => format!(
                    " discriminator {}\n\t#APP\n\t#NO_APP\n",
                    discriminator(Stop::First)
                ),
                _ if row.starts_with(".L") => format!("{row}\n"),
                _ => format!("\t{}\n", row.replacen(' ', "\t", 1)),
            };
            rows.split("; ")
                .map(row)
                .collect::<String>()
                .replace("\n discriminator", " discriminator")
        };
        assert_eq!(rewrite(&expand(input)), expand(expected));
    }

    #[test]
    fn a_stop_takes_the_next_instruction_and_its_labels_wait() {
        check(
            ".loc 0 1 0; .loc 0 2 3; STOP; .Ltmp1:; .loc 0 9 1; incl %eax; retq",
            ".loc 0 1 0 is_stmt 1; .loc 0 2 3 prologue_end is_stmt 1; incl %eax; .Ltmp1:; .loc 0 9 1 is_stmt 0; retq",
        );
    }

    #[test]
    fn a_stop_before_a_branch_target_or_a_labelled_call_is_a_nop() {
        check(
            ".loc 0 1 0; .loc 0 2 3; STOP; .LBB0_1:; .loc 0 3 3; STOP; .Ltmp1:; callq f",
            ".loc 0 1 0 is_stmt 1; .loc 0 2 3 prologue_end is_stmt 1; nop; .LBB0_1:; .loc 0 3 3 is_stmt 1; nop; .Ltmp1:; callq f",
        );
    }
}
