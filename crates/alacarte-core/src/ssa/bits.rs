//! Sets of numbers that are cheap both when they are few and when they come in long runs.

use smallvec::SmallVec;

/// The words of a bit set that are not zero, with their indices, in ascending order.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Bits(SmallVec<[(u32, u64); 2]>);

impl Bits {
    pub fn contains(&self, number: u32) -> bool {
        (self.find(number / 64)).is_ok_and(|at| self.0[at].1 >> (number % 64) & 1 != 0)
    }

    pub fn insert(&mut self, number: u32) {
        self.insert_word(number / 64, 1 << (number % 64));
    }

    pub fn insert_all(&mut self, other: &Self) {
        if self.0.is_empty() {
            return self.0.extend_from_slice(&other.0);
        }
        (other.0.iter()).for_each(|&(index, word)| self.insert_word(index, word));
    }

    pub fn remove_range(&mut self, range: std::ops::Range<u32>) {
        if range.is_empty() {
            return;
        }
        self.0.retain(|(index, word)| {
            let below = |limit: u32| match limit.saturating_sub(*index * 64) {
                count @ 0..64 => (1 << count) - 1,
                _ => u64::MAX,
            };
            *word &= below(range.start) | !below(range.end);
            *word != 0
        });
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> {
        (self.0.iter()).flat_map(|&(index, word)| numbers(index, word))
    }

    /// The numbers that `other` lacks.
    pub fn without(&self, other: &Self) -> impl Iterator<Item = u32> {
        let mut rest = other.0.iter().peekable();
        self.0.iter().flat_map(move |&(index, word)| {
            while rest.next_if(|other| other.0 < index).is_some() {}
            let removed = rest.next_if(|other| other.0 == index);
            numbers(index, word & !removed.map_or(0, |other| other.1))
        })
    }

    fn insert_word(&mut self, index: u32, word: u64) {
        match self.find(index) {
            Ok(at) => self.0[at].1 |= word,
            Err(at) => self.0.insert(at, (index, word)),
        }
    }

    fn find(&self, index: u32) -> Result<usize, usize> {
        self.0.binary_search_by_key(&index, |&(index, _)| index)
    }
}

fn numbers(index: u32, mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(index * 64 + bit)
    })
}
