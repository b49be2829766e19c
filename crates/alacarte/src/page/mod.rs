//! The self-contained page that `--format html` writes.
//!
//! The page knows nothing of plans or variables. A command grades points and describes them in
//! sections of plain text; `page.js` shows what it is given. Neighbouring points have much the same
//! description, so texts, sections and descriptions are each stored once and named by index.

mod section;
mod sources;

use std::hash::Hash;
use std::io::{self, Write};

use alacarte_core::{Side, Strategy, Value};
use alacarte_observe::{Listing, Listings};
use indexmap::IndexSet;
use serde::Serialize;

use crate::input::{Input, Planning};
pub use section::Section;
use sources::Sources;

/// `page.js` has the same shape as its type `Page`.
#[derive(Serialize)]
pub struct Page {
    title: String,
    subtitle: String,
    grades: Vec<Legend>,
    /// For the whole program.
    pub bars: Vec<Bar>,
    functions: Vec<Function>,
    texts: IndexSet<String>,
    /// A title, whether the items share a line, and the items.
    sections: IndexSet<(usize, bool, Vec<usize>)>,
    descriptions: IndexSet<Vec<usize>>,
    #[serde(skip)]
    sources: Sources,
}

/// The name and the meaning of a colour.
#[derive(Serialize)]
pub struct Legend(pub &'static str, pub &'static str);

/// How much a point asks for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grade {
    /// Nothing has to be reconstructed.
    Free,
    /// The weakest strategy that serves.
    Needs(Strategy),
    Unserved,
}

/// A stacked bar.
#[derive(Clone, Serialize)]
pub struct Bar {
    pub label: &'static str,
    /// What the parts count, or nothing if they are shares.
    pub unit: Option<&'static str>,
    /// By [`Grade::index`].
    pub parts: [f64; Grade::COUNT],
}

/// What a command has to say about one point.
pub struct Verdict {
    pub grade: Grade,
    /// In the other version.
    pub landing: Option<Value>,
    /// Those without items are left out.
    pub sections: Vec<Section>,
}

#[derive(Serialize)]
struct Function {
    name: String,
    bars: Vec<Bar>,
    versions: [Vec<Block>; 2],
}

/// A name and instructions.
#[derive(Serialize)]
struct Block(usize, Vec<Row>);

/// An instruction's text, the section with its source line, and its grade, landing point and
/// description.
#[derive(Serialize)]
struct Row(usize, Option<usize>, Option<(usize, Option<usize>, usize)>);

impl Page {
    /// `ends` explains [`Grade::Free`] and [`Grade::Unserved`].
    pub fn new(subject: &str, input: &Input, planning: &Planning, ends: [Legend; 2]) -> Self {
        let [free, unserved] = ends;
        let meanings = [
            "computed from live values",
            "+ constant φs, arguments, aliases",
            "+ dead values kept alive",
            "+ reloads, pending stores",
        ];
        let strategies = Strategy::ALL.iter().zip(meanings);
        let strategies = strategies.map(|(strategy, meaning)| Legend(strategy.name(), meaning));
        let names = input.files().filter_map(|file| file.file_name());
        let names: Vec<_> = names.map(|name| name.to_string_lossy()).collect();
        let Planning { passes, strategy } = planning;
        Self {
            title: format!("{subject} of {}", names.join(", ")),
            subtitle: format!("{passes}; up to {strategy}"),
            grades: [free]
                .into_iter()
                .chain(strategies)
                .chain([unserved])
                .collect(),
            bars: Vec::new(),
            functions: Vec::new(),
            texts: IndexSet::new(),
            sections: IndexSet::new(),
            descriptions: IndexSet::new(),
            sources: Sources::default(),
        }
    }

    /// Lists base and opt, asking `judge` about each point in layout order. Returns the place for
    /// the function's bars.
    pub fn add_function<Judge>(
        &mut self,
        name: &str,
        listings: &Listings,
        mut judge: Judge,
    ) -> &mut Vec<Bar>
    where
        Judge: FnMut(Side, Value) -> Option<Verdict>,
    {
        let versions = [(Side::Base, Side::Opt), (Side::Opt, Side::Base)].map(|(side, other)| {
            let (listing, other) = (listings.side(side), listings.side(other));
            let ssa = &listing.view.ssa;
            let block = |block| {
                let row = |value| {
                    let verdict = ssa.is_point(value).then(|| judge(side, value)).flatten();
                    self.row(listing, other, value, verdict)
                };
                let rows = ssa.instructions(block).map(row).collect();
                Block(
                    share(&mut self.texts, listing.block_name(block).into()),
                    rows,
                )
            };
            ssa.blocks().map(block).collect()
        });
        let function = self.functions.push_mut(Function {
            name: name.to_owned(),
            bars: Vec::new(),
            versions,
        });
        &mut function.bars
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        // Without a `<`, no name can end the element that holds the data.
        let data = serde_json::to_string(self)?.replace('<', "\\u003c");
        writeln!(
            out,
            "{}<style>\n{}</style>\n<script id=\"data\" type=\"application/json\">{data}</script>\n\
             <script type=\"module\">\n{}</script>",
            include_str!("page.html"),
            include_str!("page.css"),
            include_str!("page.js"),
        )
    }

    fn row(
        &mut self,
        listing: &Listing,
        other: &Listing,
        value: Value,
        verdict: Option<Verdict>,
    ) -> Row {
        let source = self.sources.quote(listing.view.value(value));
        let source = source.map(|section| self.section(section));
        let verdict = verdict.map(|verdict| {
            let sections = verdict
                .sections
                .into_iter()
                .filter(|section| !section.items.is_empty());
            let sections = sections.map(|section| self.section(section)).collect();
            let landing = verdict.landing.map(|landing| other.number(landing));
            (
                verdict.grade.index(),
                landing,
                share(&mut self.descriptions, sections),
            )
        });
        Row(share(&mut self.texts, listing.text(value)), source, verdict)
    }

    fn section(&mut self, section: Section) -> usize {
        let mut text = |text| share(&mut self.texts, text);
        let title = text(section.title);
        let items = section.items.into_iter().map(text).collect();
        share(&mut self.sections, (title, section.is_inline, items))
    }
}

fn share<T: Hash + Eq>(table: &mut IndexSet<T>, entry: T) -> usize {
    table.insert_full(entry).0
}

/// The strategies that a page tries, from the weakest.
pub fn strategies_up_to(strongest: Strategy) -> impl Iterator<Item = Strategy> {
    Strategy::ALL
        .iter()
        .copied()
        .filter(move |&strategy| strategy <= strongest)
}

impl Grade {
    pub const COUNT: usize = Strategy::ALL.len() + 2;

    pub fn index(self) -> usize {
        match self {
            Self::Free => 0,
            Self::Needs(strategy) => strategies_up_to(strategy).count(),
            Self::Unserved => Self::COUNT - 1,
        }
    }
}
