//! Where the values of one frame are while they cross from a safepoint.
//!
//! A function has one layout for all its safepoints, so a value always has the same place. Exits can
//! then share their stores, and the code that resumes can load all values before it chooses a point.
//! Values that never cross together share a word.

use std::collections::{BTreeMap, BTreeSet};

use alacarte_core::Value;
use alacarte_observe::View;

/// It names no LLVM object, so it can go to another thread.
#[derive(Clone, Debug)]
pub struct Area {
    pub entrances: Vec<Entrance>,
    /// The values that are in the [spill array](Cargo::Spills), each with its offset.
    pub(crate) spills: Vec<(Value, u64)>,
    pub(crate) offsets: BTreeMap<Cargo, u64>,
    /// Whether all stack slots belong to an earlier frame. The frame that is left can then give way
    /// to the next continuation; see [`take_request`](crate::take_request).
    pub borrows: bool,
    /// The area of the next frame follows.
    pub size: u64,
}

/// One way into a function.
#[derive(Clone, Debug)]
pub struct Entrance {
    pub point: Value,
    /// Whether the frame waits in the call at the point, for the next frame.
    pub waits: bool,
    pub cargo: Vec<Cargo>,
    /// The live stack slots for which the exit gives null, to say that any memory will do.
    pub fresh: Vec<Value>,
    /// The instructions to run again, in order.
    pub redone: Vec<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cargo {
    Value(Value),
    /// The address of a started `va_list`.
    Arguments,
    /// The address of an array to which long-lived values were written as they were made.
    Spills,
}

const WORD: u64 = 8;

impl Area {
    /// The offsets of the header. It has the index of the entrance and the number of the safepoint,
    /// as 32 bits each, and the function that resumes the next frame.
    pub const ENTRANCE: u64 = 0;
    pub const SAFEPOINT: u64 = 4;
    pub const NEXT: u64 = 8;
    /// Once the number of the safepoint has served: the index by which the host finds the resumption.
    pub const RESUMPTION: u64 = Self::SAFEPOINT;
    /// Only in an area that borrows: the buffer of the frame that is left, and the continuation
    /// that is to replace that frame.
    pub(crate) const BUFFER: u64 = 16;
    pub(crate) const REQUEST: u64 = 24;

    pub fn new(
        view: &View,
        mut entrances: Vec<Entrance>,
        spills: Vec<(Value, u64)>,
        borrows: bool,
    ) -> Self {
        let given: BTreeSet<Cargo> = entrances
            .iter()
            .flat_map(|each| &each.cargo)
            .copied()
            .collect();
        let mut users = BTreeMap::<Cargo, Vec<usize>>::new();
        for (index, entrance) in entrances.iter_mut().enumerate() {
            (entrance.fresh).retain(|&slot| given.contains(&Cargo::Value(slot)));
            let fresh = entrance.fresh.iter().copied().map(Cargo::Value);
            for cargo in entrance.cargo.iter().copied().chain(fresh) {
                users.entry(cargo).or_default().push(index);
            }
        }
        let header = if borrows { Self::REQUEST } else { Self::NEXT } + WORD;
        let mut taken = vec![Vec::<u64>::new(); entrances.len()];
        let (mut offsets, mut size) = (BTreeMap::new(), header);
        for (cargo, users) in users {
            let words = size_of(view, cargo).div_ceil(WORD).max(1) as usize;
            let first = claim(&mut taken, &users, words) as u64;
            offsets.insert(cargo, header + first * WORD);
            size = size.max(header + (first + words as u64) * WORD);
        }
        Self {
            entrances,
            spills,
            offsets,
            borrows,
            size,
        }
    }

    /// Of what some entrance takes.
    pub fn offset(&self, cargo: Cargo) -> u64 {
        self.offsets[&cargo]
    }
}

fn size_of(view: &View, cargo: Cargo) -> u64 {
    match cargo {
        Cargo::Value(value) if view.selectors.carries(view.value(value)) => 2 * WORD,
        Cargo::Value(value) => view.function.module().size_of(view.value(value).ty()),
        Cargo::Arguments | Cargo::Spills => WORD,
    }
}

/// Takes the first run of words that all of `users` have free. `taken` has a bit for each word.
fn claim(taken: &mut [Vec<u64>], users: &[usize], words: usize) -> usize {
    let mut busy = Vec::new();
    for &user in users {
        busy.resize(busy.len().max(taken[user].len()), 0);
        (busy.iter_mut().zip(&taken[user])).for_each(|(all, own)| *all |= own);
    }
    let is_free = |word: usize| {
        busy.get(word / 64)
            .is_none_or(|bits| bits >> (word % 64) & 1 == 0)
    };
    let first = (0..).find(|&first| (first..first + words).all(is_free));
    let first = first.expect("only finitely many are taken");
    for &user in users {
        let own = &mut taken[user];
        own.resize(own.len().max((first + words).div_ceil(64)), 0);
        (first..first + words).for_each(|word| own[word / 64] |= 1 << (word % 64));
    }
    first
}
