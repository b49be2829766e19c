//! Writes what a debugger's script needs to know of each optimized function. alacarte_directory.py reads it.
//!
//! A record is a row of 32-bit words, with each address counted from its own word, and zero for none:
//!
//! | Words | Hold |
//! |---|---|
//! | 1 | the version of the format in the low byte, and above it the number of words |
//! | 2 | the function's address and size |
//! | 3 | the addresses of its flag, of the runtime, and of the end of its base's prologue |
//! | 1 | the address of a string that says why a frame of it may be unable to leave |
//! | 1 + n | how many calls cannot block, and their return addresses |
//! | 2 each | the address and size of each base that it stands for, its own first |

use std::fmt::Write;

use alacarte_ir::exits::Findings;

use crate::exits::Recipe;
use crate::tables::{self, quoted};

const VERSION: usize = 1;
pub(crate) const FLAGS: &str = "alacarte.flags";

/// An optimized function. Its index is its role, and that of its flag.
pub(crate) struct Record {
    pub comdat: Option<Vec<u8>>,
    /// The bases, its own first. There are none if it never leaves.
    pub bases: Vec<usize>,
    pub reason: Option<String>,
}

/// All that follows the code. `role` gives the role of each base.
pub(crate) fn write(
    findings: &Findings<'_>,
    records: &[Record],
    recipes: &[Recipe],
    role: &dyn Fn(usize) -> usize,
    has_own_sections: bool,
) -> String {
    let mut text = String::from(".att_syntax\n") + include_str!("runtime.s");
    let mut exits = vec![Vec::new(); records.len()];
    for each in findings.exits.iter().enumerate() {
        exits[each.1.role as usize].push(each);
    }
    for ((own, record), exits) in records.iter().enumerate().zip(exits) {
        // The linker must be able to drop both along with the function.
        let section = |name: &str| match &record.comdat {
            Some(group) => format!(
                ".section {name},\"aG\",@progbits,{},comdat\n",
                symbol(group)
            ),
            None if has_own_sections => {
                format!(".section {name},\"a\",@progbits,unique,{}\n", 1 << 30 | own)
            }
            None => format!(".section {name},\"a\",@progbits\n"),
        };
        if !exits.is_empty() || record.reason.is_some() {
            text += &section("alacarte_exits");
        }
        for each @ (_, exit) in exits {
            let recipe = &recipes[exit.safepoint as usize];
            tables::write(&mut text, each, findings.places, recipe, role);
        }
        let at = |label: &str, index: usize| format!(".Lalacarte.{label}.{index}-.");
        let span = |n: usize| {
            [
                at("begin", n),
                format!(".Lalacarte.end.{n}-.Lalacarte.begin.{n}"),
            ]
        };
        let reason = record.reason.as_ref().map(|reason| {
            let _ = writeln!(
                text,
                ".Lalacarte.reason.{own}: .asciz {}",
                quoted(reason.as_bytes())
            );
            at("reason", own)
        });
        let (body, brief) = (record.bases.first(), findings.brief_calls[own] as usize);
        let mut words = Vec::from(span(own));
        words.extend([
            format!(".L{FLAGS}+{own}-."),
            "__alacarte_leave-.".to_owned(),
        ]);
        words.extend(
            [body.map(|&base| at("body", role(base))), reason].map(|own| own.unwrap_or("0".into())),
        );
        words.push(brief.to_string());
        words.extend((0..brief).map(|index| at(&format!("brief.{own}"), index)));
        words.extend(record.bases.iter().flat_map(|&base| span(role(base))));
        let _ = writeln!(
            text,
            "{}.p2align 2\n.Lalacarte.record.{own}: .long {}, {}\n\
             .reloc .Lalacarte.begin.{own}, BFD_RELOC_NONE, .Lalacarte.record.{own}",
            section("alacarte_deopt"),
            (words.len() + 1) << 8 | VERSION,
            words.join(", ")
        );
    }
    text
}

/// The assembler knows no other escapes in a name.
fn symbol(name: &[u8]) -> String {
    let name = String::from_utf8_lossy(name);
    format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\""))
}
