//! Reads a program and checks that it is well formed.

use std::str::FromStr;

use super::{Cursor, Grammar, Place, SyntaxError, Token};
use crate::language::{Instr, Names, Point, Program, Var};

impl FromStr for Program {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        let mut parser = ProgramParser {
            cursor: Cursor::new(text),
            names: Names::default(),
            jumps: Vec::new(),
        };
        let code = parser.code()?;
        let size = code.len();
        if let Some((target, place)) = (parser.jumps.iter()).find(|j| !(1..=size).contains(&j.0)) {
            return Err(place.error(format!(
                "there is no instruction {target}; they are numbered from 1 to {size}"
            )));
        }
        Ok(Self::new(code, parser.names))
    }
}

struct ProgramParser<'a> {
    cursor: Cursor<'a>,
    names: Names,
    jumps: Vec<(Point, Place)>,
}

impl ProgramParser<'_> {
    fn code(&mut self) -> Result<Vec<Instr>, SyntaxError> {
        let mut code = Vec::new();
        let mut place = self.cursor.place;
        self.cursor.skip_blank_lines();
        while self.cursor.token != Token::End {
            self.label(code.len() + 1)?;
            place = self.cursor.place;
            let instr = self.instruction()?;
            let misplaced = match (code.last(), &instr) {
                (None, Instr::In(_)) => None,
                (None, _) => Some("a program starts with `in`"),
                (Some(Instr::Out(_)), _) => Some("nothing may follow `out`"),
                (_, Instr::In(_)) => Some("only the first instruction may be `in`"),
                _ => None,
            };
            if let Some(message) = misplaced {
                return Err(place.error(message));
            }
            code.push(instr);
            self.cursor.finish_line()?;
        }
        match code.last() {
            Some(Instr::Out(_)) => Ok(code),
            Some(_) => {
                Err(place.error("a program ends with `out`, and this is its last instruction"))
            }
            None => Err(place.error("the program is empty; it needs at least `in` and `out`")),
        }
    }

    fn label(&mut self, point: Point) -> Result<(), SyntaxError> {
        if !matches!(self.cursor.token, Token::Number(_)) {
            return Ok(());
        }
        let place = self.cursor.place;
        let label = self.cursor.point_number()?;
        self.cursor.expect(":")?;
        if label != point {
            return Err(place.error(format!(
                "this is instruction {point}, but it is labelled {label}; \
                 blank lines and comments are not counted"
            )));
        }
        Ok(())
    }
}

impl<'a> Grammar<'a> for ProgramParser<'a> {
    type Variable = Var;
    type Leaf = Var;
    type Target = Point;

    fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.cursor
    }

    fn variable(&mut self) -> Result<Var, SyntaxError> {
        Ok(self.names.intern(self.cursor.name("a variable")?))
    }

    fn leaf(&mut self, _: &mut usize) -> Result<Var, SyntaxError> {
        self.variable()
    }

    fn target(&mut self) -> Result<Point, SyntaxError> {
        let place = self.cursor.place;
        let target = self.cursor.point_number()?;
        self.jumps.push((target, place));
        Ok(target)
    }
}
