//! The parsers' view of the tokens, and the errors that they raise.

use super::lexer::{Lexer, Place, Token};

/// The deepest that parentheses, prefix operators and implications may nest.
const MAX_NESTING: usize = 200;

/// What is wrong with the text of a program, a query or a rule, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{line}:{column}: {message}")]
#[non_exhaustive]
pub struct SyntaxError {
    /// The line of the text, from 1. Blank lines and comments count.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
    /// The cause.
    pub message: String,
}

impl Place {
    pub fn error(self, message: impl Into<String>) -> SyntaxError {
        SyntaxError {
            line: self.line,
            column: self.column,
            message: message.into(),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Cursor<'a> {
    pub token: Token<'a>,
    pub place: Place,
    lexer: Lexer<'a>,
    nesting: usize,
    joins_lines: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut lexer = Lexer::new(text);
        let (token, place) = lexer.next_token();
        Self {
            token,
            place,
            lexer,
            nesting: 0,
            joins_lines: false,
        }
    }

    pub fn advance(&mut self) {
        (self.token, self.place) = self.lexer.next_token();
        if self.joins_lines {
            self.skip_blank_lines();
        }
    }

    /// The token after the current one.
    pub fn peek(&self) -> Token<'a> {
        let mut ahead = self.clone();
        ahead.advance();
        ahead.token
    }

    pub fn skip_blank_lines(&mut self) {
        while self.token == Token::Newline {
            (self.token, self.place) = self.lexer.next_token();
        }
    }

    /// From here on, a line break is like any other space.
    pub fn join_lines(&mut self) {
        self.joins_lines = true;
        self.skip_blank_lines();
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.token.is(text);
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, text: &str) -> Result<(), SyntaxError> {
        if self.eat(text) {
            return Ok(());
        }
        Err(self.expected(&format!("`{text}`")))
    }

    /// Moves to the first token of the next line that has one.
    pub fn finish_line(&mut self) -> Result<(), SyntaxError> {
        if !matches!(self.token, Token::Newline | Token::End) {
            return Err(self.expected("the end of the line"));
        }
        self.skip_blank_lines();
        Ok(())
    }

    /// A word that is not a keyword of the language.
    pub fn name(&mut self, what: &str) -> Result<&'a str, SyntaxError> {
        let keywords = ["in", "out", "if", "goto", "skip", "abort"];
        match self.token {
            Token::Word(name) if !keywords.iter().any(|keyword| self.token.is(keyword)) => {
                self.advance();
                Ok(name)
            }
            _ => Err(self.expected(what)),
        }
    }

    pub fn point_number(&mut self) -> Result<usize, SyntaxError> {
        let Token::Number(digits) = self.token else {
            return Err(self.expected("the number of an instruction"));
        };
        let too_large = |_| self.place.error("no program has so many instructions");
        let number = digits.parse().map_err(too_large)?;
        self.advance();
        Ok(number)
    }

    pub fn expected(&self, what: &str) -> SyntaxError {
        let hint = match self.token {
            Token::Symbol("=") => " (`:=` assigns and `==` compares)",
            Token::Stray(';') => " (each instruction has a line of its own, with no terminator)",
            _ => "",
        };
        let found = self.token;
        self.place
            .error(format!("expected {what}, found {found}{hint}"))
    }

    pub fn descend(&mut self) -> Result<(), SyntaxError> {
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            let message = format!("nested more than {MAX_NESTING} levels deep");
            return Err(self.place.error(message));
        }
        Ok(())
    }

    pub fn ascend(&mut self) {
        self.nesting -= 1;
    }
}
