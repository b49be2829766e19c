//! Where an executable can stop, from its line table and its instructions.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;

use alacarte_corpus::tools;
use anyhow::Result;
use gimli::{EndianSlice, LittleEndian, UnitRef};
use object::{Object, ObjectSection};

use super::probe::Instruction;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Stops {
    /// At the first arrival at each line, as a breakpoint does.
    Lines,
    /// At random instructions, as a crash or a signal does.
    Random,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    /// The file's name, without its folder.
    pub file: String,
    pub line: u64,
    /// 0 for a whole line.
    pub column: u64,
}

/// The lines of an executable or, for random stops, its columns.
#[derive(Default)]
pub struct Places {
    rows: BTreeMap<Place, Vec<Range<u64>>>,
    /// The folders that have a file of each name.
    folders: BTreeMap<String, BTreeSet<PathBuf>>,
    /// Only random stops need the instructions.
    code: Vec<(u64, Flow)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Flow {
    Next,
    Jump,
    Return,
}

/// A row's instructions up to its first jump, and the row's end.
type Run<'a> = (&'a [(u64, Flow)], u64);

impl Places {
    pub fn read(executable: &Path, stops: Stops) -> Result<Self> {
        let bytes = fs::read(executable)?;
        let file = object::File::parse(&*bytes)?;
        let dwarf = gimli::Dwarf::load(|id| {
            let data = file
                .section_by_name(id.name())
                .map_or(Ok(&[][..]), |found| found.data());
            data.map(|data| EndianSlice::new(data, LittleEndian))
        })?;
        let mut places = Self::default();
        let mut headers = dwarf.units();
        while let Some(header) = headers.next()? {
            places.read_rows(dwarf.unit(header)?.unit_ref(&dwarf), stops)?;
        }
        if stops == Stops::Random {
            // A row without a column is a prologue, in which the reference has no frame yet.
            places.rows.retain(|place, _| place.column != 0);
            places.code = disassemble(executable)?;
        }
        Ok(places)
    }

    pub fn all(&self) -> impl Iterator<Item = &Place> {
        self.rows.keys()
    }

    pub fn folders_of(&self, place: &Place) -> impl Iterator<Item = &PathBuf> {
        self.folders[&place.file].iter()
    }

    /// The first instruction of each row of `place`, with the end of its straight run.
    pub fn row_starts(&self, place: &Place) -> Vec<Instruction> {
        let start = |(run, end): Run| Instruction {
            address: run[0].0,
            row_end: match run[run.len() - 1] {
                (_, Flow::Next) => Some(end),
                (jump, Flow::Jump) if run.len() > 1 => Some(jump),
                _ => None,
            },
        };
        self.straight_runs(place).map(start).collect()
    }

    /// A random instruction of each row of `place`.
    pub fn random_instructions(&self, place: &Place, seed: u64) -> Vec<Instruction> {
        let choose = |(index, (run, _)): (usize, Run)| Instruction {
            address: run[random(seed, (place, index)) as usize % run.len()].0,
            row_end: None,
        };
        self.straight_runs(place).enumerate().map(choose).collect()
    }

    /// What follows a jump in a row may not run in the first arrival.
    fn straight_runs(&self, place: &Place) -> impl Iterator<Item = Run<'_>> {
        let index = |address| self.code.partition_point(|&(own, _)| own < address);
        let rows = self.rows.get(place).into_iter().flatten();
        rows.filter_map(move |row| {
            let code = self.code.get(index(row.start)..index(row.end))?;
            let mut runs = code.split_inclusive(|&(_, flow)| flow != Flow::Next);
            Some((runs.next()?, row.end))
        })
    }

    fn read_rows(&mut self, unit: UnitRef<EndianSlice<LittleEndian>>, stops: Stops) -> Result<()> {
        let Some(program) = unit.line_program.clone() else {
            return Ok(());
        };
        let mut rows = program.rows();
        let mut open: Option<(Place, u64)> = None;
        let mut is_discarded = None;
        while let Some((header, row)) = rows.next_row()? {
            // The linker leaves the rows of a function that it has discarded at address 0.
            let skips = *is_discarded.get_or_insert(row.address() == 0);
            if let Some((place, start)) = open.take() {
                let own = self.rows.entry(place).or_default();
                own.push(start..row.address());
            }
            if row.end_sequence() {
                is_discarded = None;
            } else if let (false, Some(file), Some(line)) = (skips, row.file(header), row.line()) {
                let mut path = PathBuf::new();
                for part in file.directory(header).into_iter().chain([file.path_name()]) {
                    path.push(&*unit.attr_string(part)?.to_string_lossy());
                }
                let place = Place {
                    file: path.file_name().unwrap_or_default().display().to_string(),
                    line: line.get(),
                    column: match (stops, row.column()) {
                        (Stops::Random, gimli::ColumnType::Column(column)) => column.get(),
                        _ => 0,
                    },
                };
                path.pop();
                let folders = self.folders.entry(place.file.clone()).or_default();
                folders.insert(path);
                open = Some((place, row.address()));
            }
        }
        Ok(())
    }
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}:{}", self.file, self.line)?;
        match self.column {
            0 => Ok(()),
            column => write!(formatter, ":{column}"),
        }
    }
}

/// A number that depends only on its arguments, so that no choice disturbs another.
pub fn random(seed: u64, subject: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    (seed, subject).hash(&mut hasher);
    hasher.finish()
}

fn disassemble(executable: &Path) -> Result<Vec<(u64, Flow)>> {
    let listing = tools::run(
        Command::new("llvm-objdump-22")
            .args(["--disassemble", "--no-show-raw-insn"])
            .arg(executable),
    )?;
    let instruction = |row: &str| {
        let (address, text) = row.split_once(':')?;
        let flow = match text.trim_start() {
            text if text.starts_with('j') => Flow::Jump,
            text if text.starts_with("ret") => Flow::Return,
            _ => Flow::Next,
        };
        Some((u64::from_str_radix(address.trim(), 16).ok()?, flow))
    };
    let listing = String::from_utf8_lossy(&listing);
    let mut code: Vec<_> = listing.lines().filter_map(instruction).collect();
    code.sort_by_key(|&(address, _)| address);
    Ok(code)
}
