//! Writes the table of each exit, which runtime.s interprets.
//!
//! A table has the address at which the innermost frame lands, as 32 bits from itself, then the
//! alignment and the size of the buffer, and then steps up to a byte of all ones. Numbers are signed
//! LEB128. A step is a byte, a number to add to a base, and an offset in the buffer. The byte has the
//! base in its low five bits, then whether the sum is an address to load from, then the logarithm of
//! the width.

use std::fmt::Write as _;

use alacarte_ir::exits::{Exit, Kind, Place};

use crate::area::Area;
use crate::exits::{Datum, Recipe};

/// The bases after DWARF's sixteen registers.
const BUFFER: u8 = 16;
const ZERO: u8 = 17;
/// Where the runtime has saved the registers. The vector registers follow twenty words.
const SAVED: u8 = 18;
/// The step itself, whose number then has 32 bits.
const HERE: u8 = 19;
const LOADS: u8 = 1 << 5;
const END: u8 = u8::MAX;
const FIRST_VECTOR: u8 = 17;

/// Under the buffer are the six registers that base expects to have pushed, and here the address of
/// the frame's return address.
const TOP: i64 = -64;

struct Table<'a> {
    text: &'a mut String,
    bytes: Vec<u8>,
}

/// `role` gives the role of each base.
pub(crate) fn write(
    text: &mut String,
    (index, exit): (usize, &Exit),
    places: &[Place],
    recipe: &Recipe,
    role: &dyn Fn(usize) -> usize,
) {
    let landing =
        |&(base, landing, _): &(usize, usize, u64)| format!("landing.{}.{landing}", role(base));
    let _ = writeln!(text, ".Lalacarte.exit.{index}:");
    let mut table = Table {
        text,
        bytes: Vec::new(),
    };
    table.label(&landing(recipe.frames.last().expect("a state has a frame")));
    table.number(recipe.alignment.into());
    table.number(recipe.size as i64);
    table.step(exit.top.base, exit.top.offset, 8, TOP);
    for (saved, push) in exit
        .saved
        .into_iter()
        .zip(1..)
        .filter(|&(saved, _)| saved != 0)
    {
        table.step(
            exit.top.base | LOADS,
            exit.top.offset + i64::from(saved),
            8,
            -8 * push,
        );
    }
    for frame @ &(base, _, start) in &recipe.frames {
        table.address(
            &format!("pushed.{}", role(base)),
            (start + Area::ENTRY) as i64,
        );
        table.address(&landing(frame), (start + Area::LANDING) as i64);
    }
    for write in &recipe.writes {
        let (base, number) = match write.datum {
            Datum::Constant(value) => (ZERO, value as i64),
            Datum::Within(offset) => (BUFFER, offset),
            Datum::Operand(index) => {
                let Place { kind, base, offset } = places[exit.places as usize + index];
                match kind {
                    Kind::Unknown => continue,
                    Kind::Constant => (ZERO, offset),
                    Kind::Address => (base, offset),
                    Kind::Memory => (base | LOADS, offset),
                    Kind::Register if base >= FIRST_VECTOR => (
                        SAVED | LOADS,
                        160 + 16 * i64::from(base - FIRST_VECTOR) + offset,
                    ),
                    Kind::Register if offset != 0 => (SAVED | LOADS, 8 * i64::from(base) + offset),
                    Kind::Register => (base, 0),
                }
            }
        };
        for more in (0..write.bytes as i64).step_by(8) {
            table.step(
                base,
                number + more,
                write.bytes.min(8),
                write.offset as i64 + more,
            );
        }
    }
    table.bytes.push(END);
    table.flush();
}

impl Table<'_> {
    fn step(&mut self, base: u8, number: i64, width: u64, offset: i64) {
        self.bytes.push(base | (width.ilog2() as u8) << 6);
        self.number(number);
        self.number(offset);
    }

    fn address(&mut self, label: &str, offset: i64) {
        self.bytes.push(HERE | 3 << 6);
        self.label(label);
        self.number(offset);
    }

    fn number(&mut self, value: i64) {
        leb128::write::signed(&mut self.bytes, value).expect("a vector takes any byte");
    }

    fn label(&mut self, label: &str) {
        self.flush();
        let _ = writeln!(self.text, ".long .Lalacarte.{label}-.");
    }

    fn flush(&mut self) {
        if !self.bytes.is_empty() {
            let _ = writeln!(
                self.text,
                ".ascii {}",
                quoted(&std::mem::take(&mut self.bytes))
            );
        }
    }
}

/// Any bytes as a string of the assembler's.
pub(crate) fn quoted(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    for &byte in bytes {
        match byte {
            b' '..=b'~' if !b"\"\\".contains(&byte) => text.push(byte.into()),
            _ => text.extend(
                [
                    b'\\',
                    b'0' + (byte >> 6),
                    b'0' + (byte >> 3 & 7),
                    b'0' + (byte & 7),
                ]
                .map(char::from),
            ),
        }
    }
    text + "\""
}
