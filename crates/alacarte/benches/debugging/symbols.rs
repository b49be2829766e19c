//! The lines and the integer locals of an unoptimized executable, from its DWARF.

use std::collections::BTreeSet;
use std::fs;
use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use gimli::{AttributeValue, DebuggingInformationEntry, EndianSlice, LittleEndian, UnitRef};
use object::{Object, ObjectSection};

use super::arrivals::Line;

type Reader<'a> = EndianSlice<'a, LittleEndian>;

#[derive(Default)]
pub struct Symbols {
    pub lines: BTreeSet<Line>,
    /// Outer scopes come before the scopes that they contain.
    locals: Vec<Local>,
}

struct Local {
    name: String,
    scope: Vec<Range<u64>>,
    /// The line after which it has been initialized, if only with the pattern.
    declared: u64,
    is_integer: bool,
}

impl Symbols {
    pub fn read(executable: &Path) -> Result<Self> {
        let bytes = fs::read(executable)?;
        let file = object::File::parse(&*bytes)?;
        let dwarf = gimli::Dwarf::load(|id| {
            let data = file
                .section_by_name(id.name())
                .map_or(Ok(&[][..]), |found| found.data());
            data.map(|data| EndianSlice::new(data, LittleEndian))
        })?;
        let mut symbols = Self::default();
        let mut headers = dwarf.units();
        while let Some(header) = headers.next()? {
            let unit = dwarf.unit(header)?;
            let unit = unit.unit_ref(&dwarf);
            symbols.read_lines(unit)?;
            symbols.read_locals(unit, unit.entries_tree(None)?.root()?, &[])?;
        }
        Ok(symbols)
    }

    /// Whether `name` means an integer local at `address`, with its declaration before `line`.
    pub fn is_declared_integer(&self, name: &str, address: u64, line: u64) -> bool {
        let mut visible = self.locals.iter().filter(|local| {
            local.name == name && local.scope.iter().any(|range| range.contains(&address))
        });
        visible
            .next_back()
            .is_some_and(|local| local.is_integer && local.declared < line)
    }

    fn read_lines(&mut self, unit: UnitRef<Reader>) -> Result<()> {
        let Some(program) = unit.line_program.clone() else {
            return Ok(());
        };
        let mut rows = program.rows();
        while let Some((header, row)) = rows.next_row()? {
            if let (Some(file), Some(number)) = (row.file(header), row.line()) {
                let path = unit.attr_string(file.path_name())?.to_string_lossy();
                let name = path.rsplit('/').next().unwrap_or_default();
                self.lines.insert((name.to_owned(), number.get()));
            }
        }
        Ok(())
    }

    fn read_locals<'a>(
        &mut self,
        unit: UnitRef<Reader<'a>>,
        node: gimli::EntriesTreeNode<Reader<'a>>,
        scope: &[Range<u64>],
    ) -> Result<()> {
        let entry = node.entry();
        let mut inner = Vec::new();
        match entry.tag() {
            gimli::DW_TAG_subprogram | gimli::DW_TAG_lexical_block => {
                let mut ranges = unit.die_ranges(entry)?;
                while let Some(range) = ranges.next()? {
                    inner.push(range.begin..range.end);
                }
            }
            tag @ (gimli::DW_TAG_variable | gimli::DW_TAG_formal_parameter) => {
                if let Some(name) = entry.attr_value(gimli::DW_AT_name) {
                    let line = entry.attr_value(gimli::DW_AT_decl_line);
                    let line = line.filter(|_| tag == gimli::DW_TAG_variable);
                    self.locals.push(Local {
                        name: unit.attr_string(name)?.to_string_lossy().into_owned(),
                        scope: scope.to_vec(),
                        declared: line.and_then(|line| line.udata_value()).unwrap_or(0),
                        is_integer: is_integer(unit, entry)?,
                    });
                }
            }
            _ => {}
        }
        let mut children = node.children();
        while let Some(child) = children.next()? {
            self.read_locals(unit, child, &inner)?;
        }
        Ok(())
    }
}

fn is_integer(unit: UnitRef<Reader>, entry: &DebuggingInformationEntry<Reader>) -> Result<bool> {
    let Some(AttributeValue::UnitRef(offset)) = entry.attr_value(gimli::DW_AT_type) else {
        return Ok(false);
    };
    let kind = unit.entry(offset)?;
    match kind.tag() {
        gimli::DW_TAG_typedef | gimli::DW_TAG_const_type | gimli::DW_TAG_volatile_type => {
            is_integer(unit, &kind)
        }
        _ => Ok(matches!(
            kind.attr_value(gimli::DW_AT_encoding),
            Some(AttributeValue::Encoding(
                gimli::DW_ATE_signed
                    | gimli::DW_ATE_unsigned
                    | gimli::DW_ATE_signed_char
                    | gimli::DW_ATE_unsigned_char
            ))
        )),
    }
}
