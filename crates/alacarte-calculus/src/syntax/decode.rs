//! Turns a file's bytes into text, whichever Unicode encoding an editor chose.

use std::char::REPLACEMENT_CHARACTER;

/// Decodes the bytes of a program or rule file as UTF-8, UTF-16 or UTF-32, with or without a
/// byte-order mark, and ends every line with `\n`.
///
/// Bytes that do not decode become U+FFFD. The parsers pass over that character in a comment and
/// report its place anywhere else.
pub fn decode(bytes: &[u8]) -> String {
    // Without a mark, the zero bytes around the first character, which is ASCII, show the encoding.
    let text: String = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..=0x7F, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=0x7F, ..] => utf32(bytes, u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    text.trim_start_matches('\u{FEFF}')
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (units, rest) = bytes.as_chunks();
    let units: Vec<u16> = units.iter().copied().map(unit).collect();
    String::from_utf16_lossy(&units) + &String::from_iter(truncated(rest))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let (units, rest) = bytes.as_chunks();
    let character = |&bytes| char::from_u32(unit(bytes)).unwrap_or(REPLACEMENT_CHARACTER);
    units.iter().map(character).chain(truncated(rest)).collect()
}

fn truncated(rest: &[u8]) -> Option<char> {
    rest.first().map(|_| REPLACEMENT_CHARACTER)
}
