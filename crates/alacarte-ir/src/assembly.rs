//! Tells the inline assembly that can be compiled many times, and apart from the rest of the program.
//!
//! The reading is rough, and errs on the side of the executable, where any assembly is right.

/// Directives that define no symbol and leave the assembler as it was.
const HARMLESS: [&str; 7] = [
    ".byte", ".align", ".balign", ".p2align", ".nops", ".rept", ".endr",
];
/// Words that may stand between the start of a statement and its operands.
const PREFIXES: [&str; 10] = [
    "lock", "rep", "repe", "repz", "repne", "repnz", "notrack", "data16", "xacquire", "xrelease",
];

/// The names of the macros that `text` defines.
pub fn macros(text: &str) -> impl Iterator<Item = String> {
    let definitions = text.split(".macro").skip(1);
    definitions.filter_map(|rest| Some(words(rest).next()?.1.to_lowercase()))
}

/// Why the inline assembly `text` needs the rest of the program's, if it does.
pub fn entanglement(text: &str, macros: &[String]) -> Option<&'static str> {
    let text = first_dialect(text);
    let lines = text.lines().filter_map(|line| line.split('#').next());
    lines
        .flat_map(|line| line.split(';'))
        .find_map(|statement| {
            let mut has_mnemonic = false;
            words(statement).find_map(|(start, word)| {
                let (before, after) = (&statement[..start], &statement[start + word.len()..]);
                // A register, a number or a numbered label, or part of `${0:w}`, `${:uid}` or `{z}`.
                if before.ends_with('%')
                    || word.starts_with(|first: char| first.is_ascii_digit())
                    || before.matches('{').count() > before.matches('}').count()
                    || after.starts_with("${:uid}")
                    || PREFIXES.contains(&word)
                {
                    None
                } else if std::mem::replace(&mut has_mnemonic, true) {
                    Some("its assembly names a symbol")
                } else if after.trim_start().starts_with([':', '=']) {
                    Some("its assembly defines a symbol")
                } else if word.starts_with('.') && !HARMLESS.contains(&word) {
                    Some("its assembly has a directive")
                } else {
                    (macros.contains(&word.to_lowercase())).then_some("its assembly uses a macro")
                }
            })
        })
}

/// Takes the first of each choice `$(AT&T$|Intel$)`, whose two sides mean the same.
fn first_dialect(text: &str) -> String {
    let mut pieces = text.split("$(");
    let mut chosen = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (choices, rest) = piece.split_once("$)").unwrap_or(("", piece));
        chosen.extend(choices.split("$|").take(1).chain([rest]));
    }
    chosen
}

/// Each with its offset.
fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let separates = |letter: char| !letter.is_alphanumeric() && !"_.".contains(letter);
    let words = text.split(separates).filter(|word| !word.is_empty());
    words.map(|word| (word.as_ptr() as usize - text.as_ptr() as usize, word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(text: &str, expected: Option<&str>) {
        let macros: Vec<_> = macros(".macro Twice r\n addl \\r, \\r\n.endm").collect();
        let found = entanglement(text, &macros);
        assert_eq!(found.and_then(|why| why.split(' ').nth(2)), expected);
    }

    #[test]
    fn plain_instructions_stand_alone() {
        check("", None);
        check("lock; xaddl $0, ${1:k} # add: atomically", None);
        check("rep movsb\n\tmovq %fs:0x28, %rax", None);
        check("1: decl $0; jnz 1b; .byte 0x0f, 0x31", None);
        check("xchg$(q$) $($0, %rbx$|rbx, $0$); cpuid", None);
        check("again${:uid}: jmp again${:uid}", None);
    }

    #[test]
    fn symbols_directives_and_macros_do_not() {
        check("site: nop", Some("defines"));
        check("width = 4", Some("defines"));
        check("call helper", Some("names"));
        check("mov$(l$) $(width, $0$|$0, width$)", Some("names"));
        check("movl $$(width + 1), $0", Some("names"));
        check("1: movl $$width, $0", Some("names"));
        check(".pushsection notes", Some("has"));
        check("twice $0", Some("uses"));
    }
}
