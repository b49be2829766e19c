//! The layout of a woven function's frame: a header, the program's own stack slots, which all
//! versions share, and an area for each version's values.
//!
//! A plan may read a value that is dead in its source. But the source may itself have been entered
//! by a transition, which need not have supplied that value. So each such *kept* value has a place
//! of its own and a flag that says whether it is there, and transitions carry it when they can.

use std::ops::Range;

use alacarte_core::{Kind, LiveCursor, Side, Value};
use alacarte_ir as ir;
use alacarte_observe::{Tree, View};
use cranelift_entity::SecondaryMap;

/// What the body shares with the runtime, at the start of the frame.
#[repr(C)]
pub struct Header {
    /// Counts down as the activation runs.
    pub clock: i64,
    /// The site at which the body called the runtime.
    pub site: u32,
}

pub(super) struct Layout {
    pub size: u64,
    pub alignment: u32,
    pub areas: Vec<Area>,
    /// Where the body leaves its number for each type that it catches. Plans run in other functions.
    pub type_ids: Vec<(ir::Value, u64)>,
}

#[derive(Default)]
pub(super) struct Area {
    pub values: Range<u64>,
    pub flags: Range<u64>,
    pub slots: SecondaryMap<Value, Option<u64>>,
    pub flag_of: SecondaryMap<Value, Option<u64>>,
    /// The values that have a flag, in ascending order.
    pub kept: Vec<Value>,
    /// Where the memory of each static `alloca` is.
    pub storage: SecondaryMap<Value, u64>,
}

const WORD: u64 = 8;

impl Layout {
    pub fn new(tree: &Tree, mut kept: Vec<Vec<Value>>) -> Self {
        let views = tree.views();
        // To carry a kept value through another version, that version must keep its equal.
        for version in (1..views.len()).rev().chain(1..views.len()) {
            let Some((parent, edge)) = tree.parent(version) else {
                continue;
            };
            for (side, from, to) in [(Side::Opt, version, parent), (Side::Base, parent, version)] {
                kept[from].sort_unstable();
                kept[from].dedup();
                let equals = kept[from]
                    .iter()
                    .filter_map(|&value| edge.mapping.stand_ins(side, value).next());
                let equals: Vec<Value> = equals
                    .filter(|&value| !views[to].ssa.is_constant(value))
                    .collect();
                kept[to].extend(equals);
            }
        }
        let mut layout = Self {
            size: size_of::<Header>() as u64,
            alignment: 16,
            areas: Vec::new(),
            type_ids: Vec::new(),
        };
        for &ty in &views[0].selectors.types {
            let offset = layout.reserve(4, 4);
            layout.type_ids.push((ty, offset));
        }
        for (version, kept) in kept.into_iter().enumerate() {
            let mut area = Area {
                kept,
                ..Area::default()
            };
            area.kept.sort_unstable();
            area.kept.dedup();
            layout.place_storage(tree, version, &mut area);
            layout.place_values(views[version], &mut area);
            layout.areas.push(area);
        }
        layout
    }

    fn reserve(&mut self, size: u64, alignment: u32) -> u64 {
        self.alignment = self.alignment.max(alignment);
        let offset = self.size.next_multiple_of(alignment.into());
        self.size = offset + size;
        offset
    }

    fn place_storage(&mut self, tree: &Tree, version: usize, area: &mut Area) {
        if let Some((parent, edge)) = tree.parent(version) {
            for twin in &edge.mapping.correspondence().twins {
                if edge.base.ssa.kind(twin.base) == Kind::StaticAlloca {
                    area.storage[twin.opt] = self.areas[parent].storage[twin.base];
                }
            }
        }
        let view = tree.view(version);
        for value in view.ssa.instructions(view.ssa.entry()) {
            if view.ssa.kind(value) == Kind::StaticAlloca && area.storage[value] == 0 {
                let slot = view.value(value);
                // Even an empty slot has an address of its own.
                area.storage[value] = self.reserve(slot.allocation_size().max(1), slot.alignment());
            }
        }
    }

    /// Values of one word share places where they are never live together, as in a register
    /// allocator, so that recursion needs about as much stack as it would natively.
    fn place_values(&mut self, view: &View, area: &mut Area) {
        let (ssa, module) = (&*view.ssa, view.function.module());
        area.flags.start = self.size;
        area.kept
            .iter()
            .for_each(|&value| area.flag_of[value] = Some(self.reserve(1, 1)));
        area.flags.end = self.size;
        area.values.start = self.reserve(0, WORD as u32);
        // A `longjmp` comes back to values that looked dead.
        let may_share = !ssa.values().any(|value| ssa.effects(value).returns_twice);
        let mut words: Vec<u64> = Vec::new();
        let mut word_of = SecondaryMap::<Value, Option<usize>>::new();
        let mut taken: Vec<Option<Value>> = Vec::new();
        let mut live = LiveCursor::new(ssa);
        let instructions = ssa
            .dominance()
            .reverse_postorder()
            .iter()
            .flat_map(|&block| ssa.instructions(block));
        for value in ssa.arguments().chain(instructions) {
            let ty = view.value(value).ty();
            if ty.is_void() {
                continue;
            }
            let is_own = area.flag_of[value].is_some() || ssa.kind(value) == Kind::Terminator;
            if !is_own {
                let next = if ssa.is_instruction(value) {
                    Value::from_u32(value.as_u32() + 1)
                } else {
                    value
                };
                live.seek(next.max(ssa.start(ssa.block(value))));
                if !live.contains(value) {
                    continue;
                }
            }
            if is_own || !may_share || module.size_of(ty) > WORD {
                area.slots[value] = Some(self.reserve(module.size_of(ty), module.alignment_of(ty)));
                continue;
            }
            live.values()
                .iter()
                .filter_map(|&other| word_of[other])
                .for_each(|word| taken[word] = Some(value));
            let word = taken
                .iter()
                .position(|&by| by != Some(value))
                .unwrap_or_else(|| {
                    words.push(self.reserve(WORD, WORD as u32));
                    taken.push(None);
                    words.len() - 1
                });
            word_of[value] = Some(word);
            area.slots[value] = Some(words[word]);
        }
        area.values.end = self.size;
    }
}
