//! Splits text into tokens, on demand, so that the first error in a file is the one reported.

use std::fmt;

/// Longer symbols come before their prefixes.
const SYMBOLS: [&str; 26] = [
    "==>", ":=", "==", "!=", "<=", ">=", "&&", "||", "|=", "->", "+", "-", "*", "/", "%", "<", ">",
    "!", "(", ")", "[", "]", ",", ":", "?", "=",
];

/// Other spellings, most of them the paper's own.
const ALIASES: [(&str, &str); 12] = [
    ("=>", "==>"),
    ("⟹", "==>"),
    ("⇒", "==>"),
    ("⊨", "|="),
    ("∧", "&&"),
    ("∨", "||"),
    ("¬", "!"),
    ("≠", "!="),
    ("≤", "<="),
    ("≥", ">="),
    ("−", "-"),
    ("≔", ":="),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token<'a> {
    Word(&'a str),
    Number(&'a str),
    Symbol(&'static str),
    Stray(char),
    Newline,
    End,
}

/// A line and a column, both from 1. Columns count characters.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub line: usize,
    pub column: usize,
}

#[derive(Clone)]
pub(super) struct Lexer<'a> {
    rest: &'a str,
    place: Place,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self {
            rest: text,
            place: Place { line: 1, column: 1 },
        }
    }

    pub fn next_token(&mut self) -> (Token<'a>, Place) {
        self.take_while(is_blank);
        let place = self.place;
        if self.rest.starts_with('#') {
            self.take_while(|c| c != '\n');
        }
        let token = match self.rest.chars().next() {
            None => Token::End,
            Some('\n') => {
                self.take(1);
                self.place.line += 1;
                self.place.column = 1;
                Token::Newline
            }
            Some('0'..='9') => Token::Number(self.take_while(|c| c.is_ascii_digit())),
            Some(first) if first.is_alphabetic() || first == '_' => {
                Token::Word(self.take_while(|c| c.is_alphanumeric() || c == '_' || c == '\''))
            }
            Some(first) => self.symbol(first),
        };
        (token, place)
    }

    fn symbol(&mut self, first: char) -> Token<'a> {
        let mut spellings = ALIASES.into_iter().chain(SYMBOLS.map(|s| (s, s)));
        let (length, token) = match spellings.find(|(text, _)| self.rest.starts_with(text)) {
            Some((text, symbol)) => (text.len(), Token::Symbol(symbol)),
            None => (first.len_utf8(), Token::Stray(first)),
        };
        self.take(length);
        token
    }

    fn take_while(&mut self, accept: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|c| !accept(c)).unwrap_or(self.rest.len()))
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        self.place.column += taken.chars().count();
        taken
    }
}

/// Includes what is invisible in an editor: byte-order marks, zero-width spaces and DOS's end mark.
fn is_blank(c: char) -> bool {
    c != '\n' && (c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}' | '\u{1A}'))
}

impl Token<'_> {
    /// Whether this is the given symbol, or the given keyword in any case.
    pub fn is(self, text: &str) -> bool {
        matches!(self, Self::Word(own) | Self::Symbol(own) if own.eq_ignore_ascii_case(text))
    }
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Word(text) | Self::Number(text) | Self::Symbol(text) => write!(f, "`{text:.40}`"),
            Self::Stray(char::REPLACEMENT_CHARACTER) => {
                f.write_str("bytes that are not Unicode text; save the file as UTF-8")
            }
            Self::Stray(other) => write!(f, "`{}`", other.escape_debug()),
            Self::Newline => f.write_str("the end of the line"),
            Self::End => f.write_str("the end of the text"),
        }
    }
}
