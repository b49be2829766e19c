//! A first look at a function: its blocks in order, and where each value is used.

use std::cell::Cell;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::hash::{BuildHasherDefault, Hasher};
use std::ops::Range;

use alacarte_cfg::{Block, Cfg};
use alacarte_ir::{self as ir, Class, Row, Snapshot};

pub(super) struct Survey {
    pub snapshot: Snapshot,
    /// Arguments count from 0, and instructions follow them. Blocks have numbers of their own.
    pub numbers: HashMap<ir::Value, u32, BuildHasherDefault<Nearby>>,
    /// By number.
    pub values: Vec<Usage>,
    pub blocks: Vec<Contents>,
    pub graph: Cfg,
    /// What each block uses of other blocks' values.
    pub imports: Vec<u32>,
    /// By the block that an edge leaves, and then in the order of the φs.
    merges: Vec<Merge>,
}

/// Gives values that are neighbours in memory places that are neighbours in a table. Instructions mostly
/// lie in their order, so a walk over a large function does not miss the cache at each.
#[derive(Default)]
pub(super) struct Nearby(u64);

impl Hasher for Nearby {
    fn write_usize(&mut self, address: usize) {
        const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
        // The low bits choose the place, and the table compares the seven highest.
        let (address, page) = (address as u64, (address as u64 >> 12).wrapping_mul(ODD));
        let place = (page >> 32) + (address / 32 % 128);
        self.0 = address.wrapping_mul(ODD) & (u64::MAX << 57) | place;
    }

    fn write(&mut self, _: &[u8]) {
        unreachable!("a value is hashed as an address");
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

#[derive(Clone, Copy)]
pub(super) struct Usage {
    block: u32,
    pub count: u32,
    /// The latest other block that uses it. A φ uses its operand at the end of a predecessor.
    foreign_user: Option<u32>,
}

impl Usage {
    pub fn crosses_blocks(self) -> bool {
        self.foreign_user.is_some()
    }
}

pub(super) struct Contents {
    pub block: ir::Block,
    /// Of its instructions in the snapshot, and the number of the first.
    pub rows: Range<usize>,
    pub first: u32,
    pub imports: Range<usize>,
    /// Those of the edges that leave it.
    merges: Range<usize>,
}

/// What a φ gets on one edge.
#[derive(Clone, Copy)]
pub(super) struct Merge {
    pub from: u32,
    pub to: u32,
    pub phi: u32,
    pub value: ir::Value,
}

/// Sorts by counting. A φ has an operand for each of a switch's edges to its block, of which one is kept.
fn by_origin(merges: &[Merge], blocks: &mut [Contents]) -> Vec<Merge> {
    (merges.iter()).for_each(|merge| blocks[merge.from as usize].merges.end += 1);
    let mut next = 0;
    for Contents { merges: own, .. } in blocks.iter_mut() {
        (*own, next) = (next..next, next + own.end);
    }
    let mut sorted = merges.to_vec();
    for merge in merges {
        let own = &mut blocks[merge.from as usize].merges;
        if own.start == own.end || sorted[own.end - 1].phi != merge.phi {
            sorted[own.end] = *merge;
            own.end += 1;
        }
    }
    sorted
}

/// Tells whether two copies of a function number their values alike.
pub fn fingerprint(function: ir::Value) -> u64 {
    fingerprint_of(&Snapshot::of(function))
}

pub(super) fn fingerprint_of(snapshot: &Snapshot) -> u64 {
    let mix = |hash: u64, row: &Row| {
        let word = (snapshot.operands(row).len() as u64) << 8 | u64::from(row.opcode);
        (hash ^ word).wrapping_mul(0x0100_0000_01B3)
    };
    snapshot.rows.iter().fold(0, mix)
}

thread_local! {
    /// A snapshot that has no room must walk the function twice, and that walk is what misses the cache.
    static SPARE: Cell<Snapshot> = Cell::default();
}

impl Drop for Survey {
    fn drop(&mut self) {
        SPARE.set(std::mem::take(&mut self.snapshot));
    }
}

impl Survey {
    pub fn of(function: ir::Value) -> Self {
        let mut snapshot = SPARE.take();
        snapshot.retake(function);
        let room = snapshot.rows.len() + 8;
        let mut numbers = HashMap::with_capacity_and_hasher(room, Default::default());
        let (mut values, mut blocks) = (Vec::with_capacity(room), Vec::<Contents>::new());
        let unused = |block: usize| Usage {
            block: block as u32,
            count: 0,
            foreign_user: None,
        };
        for argument in function.arguments() {
            numbers.insert(argument, values.len() as u32);
            values.push(unused(0));
        }
        for (index, row) in snapshot.rows.iter().enumerate() {
            if let Some(block) = (row.class() == Class::Block)
                .then(|| row.value.as_block())
                .flatten()
            {
                numbers.insert(row.value, blocks.len() as u32);
                let (rows, first) = (index + 1..index + 1, values.len() as u32);
                blocks.push(Contents {
                    block,
                    rows,
                    first,
                    imports: 0..0,
                    merges: 0..0,
                });
            } else {
                numbers.insert(row.value, values.len() as u32);
                let current = blocks.len() - 1;
                values.push(unused(current));
                blocks[current].rows.end += 1;
            }
        }
        let successors = |contents: &Contents| {
            let next = snapshot.rows[contents.rows.end - 1].value.successors();
            next.map(|next| Block::from_u32(numbers[&next.value()]))
                .collect()
        };
        let mut this = Self {
            graph: Cfg::new(blocks.iter().map(successors)),
            snapshot,
            numbers,
            values,
            blocks,
            imports: Vec::with_capacity(room / 2),
            merges: Vec::new(),
        };
        this.find_uses();
        this
    }

    fn find_uses(&mut self) {
        // Returns whether the value is new to the block.
        let mut note = |value: u32, block: u32| {
            let usage = &mut self.values[value as usize];
            usage.count += 1;
            usage.block != block && usage.foreign_user.replace(block) != Some(block)
        };
        for (contents, own) in self.blocks.iter_mut().zip(0..) {
            let start = self.imports.len();
            for (row, user) in self.snapshot.rows[contents.rows.clone()]
                .iter()
                .zip(contents.first..)
            {
                if row.class() == Class::Phi {
                    let (values, sources) = self.snapshot.incoming(row);
                    let merge = |(&value, source)| Merge {
                        from: self.numbers[source],
                        to: own,
                        phi: user,
                        value,
                    };
                    self.merges.extend(values.iter().zip(sources).map(merge));
                    continue;
                }
                let is_last = row.class() == Class::Terminator;
                for operand in self.snapshot.operands(row) {
                    if (!is_last || operand.as_block().is_none())
                        && let Some(&value) = self.numbers.get(operand)
                        && note(value, own)
                    {
                        self.imports.push(value);
                    }
                }
            }
            contents.imports = start..self.imports.len();
        }
        self.merges = by_origin(&self.merges, &mut self.blocks);
        let edges = self.blocks.iter().map(|each| each.merges.clone());
        for merge in edges.flat_map(|own| &self.merges[own]) {
            self.numbers
                .get(&merge.value)
                .inspect(|&&value| _ = note(value, merge.from));
        }
    }

    pub fn rows(&self, block: u32) -> impl Iterator<Item = (&Row, u32)> + Clone {
        let contents = &self.blocks[block as usize];
        self.snapshot.rows[contents.rows.clone()]
            .iter()
            .zip(contents.first..)
    }

    pub fn merges(&self, from: u32, to: u32) -> impl Iterator<Item = &Merge> {
        let own = &self.merges[self.blocks[from as usize].merges.clone()];
        let start = own.partition_point(|merge| merge.to < to);
        own[start..].iter().take_while(move |merge| merge.to == to)
    }

    /// The reachable blocks as near to their own order as can be, if only back edges may go back.
    pub fn order(&self) -> Vec<u32> {
        let (graph, rank) = (&self.graph, |block| self.graph.dominance().rank(block));
        let ahead = |from: Block| {
            graph
                .successors(from)
                .iter()
                .filter(move |&&to| rank(to) > rank(from))
        };
        let mut awaited = vec![0_u32; self.blocks.len()];
        for &block in graph.dominance().reverse_postorder() {
            ahead(block).for_each(|next| awaited[next.as_u32() as usize] += 1);
        }
        let (mut order, mut ready) = (
            Vec::with_capacity(self.blocks.len()),
            BinaryHeap::from([Reverse(graph.entry())]),
        );
        while let Some(Reverse(block)) = ready.pop() {
            order.push(block.as_u32());
            for &next in ahead(block) {
                awaited[next.as_u32() as usize] -= 1;
                ready.extend((awaited[next.as_u32() as usize] == 0).then_some(Reverse(next)));
            }
        }
        order
    }
}
