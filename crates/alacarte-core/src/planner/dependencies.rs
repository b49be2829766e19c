//! Records what each recipe was decided on, so that it can be kept until one of those things changes.

use cranelift_entity::EntityRef;

use crate::ssa::Value;

/// Something that choosing a recipe may look at.
#[derive(Clone, Copy)]
pub(super) enum Input {
    /// Whether this value of the source is live, and whether it is available.
    Source(Value),
    /// Whether this value of the target has a recipe.
    Target(Value),
    /// Like `Source`, for all in the crowd that may stand in for this value of the target.
    Crowd(Value),
    /// Whether this point of the target dominates the landing point.
    Passed(Value),
    /// What the target may have written before the landing point.
    Writes,
    /// Where the memories differ, and what holds their contents.
    Facts,
}

/// A linked list of readers for each input. It records nothing until it is started.
#[derive(Default)]
pub(super) struct Dependencies {
    /// The value of the target whose recipe is being chosen.
    pub reader: Option<Value>,
    heads: Vec<u32>,
    links: Vec<(Value, u32)>,
    free: u32,
}

/// The link at this index is never used.
const END: u32 = 0;

impl Dependencies {
    pub fn started(most_values: usize) -> Self {
        Self {
            reader: None,
            heads: vec![END; 4 * most_values + 2],
            links: vec![(Value::new(0), END)],
            free: END,
        }
    }

    pub fn note(&mut self, input: Input) {
        let (Some(reader), Some(head)) = (self.reader, self.heads.get_mut(input.index())) else {
            return;
        };
        if *head != END && self.links[*head as usize].0 == reader {
            return;
        }
        let link = (reader, *head);
        if self.free == END {
            *head = self.links.len() as u32;
            self.links.push(link);
        } else {
            *head = self.free;
            self.free = std::mem::replace(&mut self.links[*head as usize], link).1;
        }
    }

    /// Forgets the readers of `input`, after passing each to `visit`.
    pub fn drain(&mut self, input: Input, mut visit: impl FnMut(Value)) {
        let mut next = std::mem::replace(&mut self.heads[input.index()], END);
        while next != END {
            let (reader, after) = &mut self.links[next as usize];
            visit(*reader);
            let after = std::mem::replace(after, self.free);
            self.free = std::mem::replace(&mut next, after);
        }
    }
}

impl Input {
    fn index(self) -> usize {
        match self {
            Self::Writes => 0,
            Self::Facts => 1,
            Self::Source(value) => 4 * value.index() + 2,
            Self::Target(value) => 4 * value.index() + 3,
            Self::Crowd(value) => 4 * value.index() + 4,
            Self::Passed(value) => 4 * value.index() + 5,
        }
    }
}
