//! Groups the accesses that only one version makes by the location that they touch.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::history::Correspondence;
use crate::mapping::{BySide, Pair, Side};
use crate::ssa::{Block, Function, Kind, Value};

#[derive(Default)]
pub(crate) struct Location {
    /// `None` for a moved call or fence, whose footprint is unknown.
    pub(super) key: Option<Key>,
    /// The writes that are not anchors.
    pub writes: BySide<Vec<Value>>,
    /// One of `writes` for each set of alias tags.
    pub distinct_writes: BySide<SmallVec<[Value; 2]>>,
    /// The names that the accesses have for the address, each once.
    pub addresses: Vec<(Side, Value)>,
    /// Accesses that stand for the location in alias queries, one for each set of alias tags.
    pub probes: BySide<SmallVec<[Value; 2]>>,
    /// Whether every write is a plain store, which a plan may make.
    pub is_plain: bool,
    /// The blocks of opt in which the writes happen.
    pub(super) blocks: Vec<Block>,
    /// The φs of opt that replaced loads of the location.
    pub(super) phis: Vec<Value>,
}

/// Accesses with equal keys touch the same bytes, as long as nothing that their address is
/// computed from is defined anew.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key {
    address: u32,
    accessed_type: u32,
}

pub(super) struct Locations<'a> {
    pub pair: &'a Pair,
    pub locations: Vec<Location>,
    pub redundant: FxHashSet<Value>,
    by_key: FxHashMap<Key, usize>,
    addresses: FxHashSet<(usize, Side, Value)>,
    numbers: FxHashMap<(Side, Value), u32>,
    expressions: FxHashMap<Expression, u32>,
}

#[derive(PartialEq, Eq, Hash)]
enum Expression {
    Constant(u64),
    Leaf(Side, Value),
    Operation(u64, SmallVec<[u32; 4]>),
}

impl<'a> Locations<'a> {
    pub fn new(pair: &'a Pair, correspondence: &Correspondence) -> Self {
        let mut table = Self {
            pair,
            locations: Vec::new(),
            redundant: correspondence.redundant.iter().copied().collect(),
            by_key: FxHashMap::default(),
            addresses: FxHashSet::default(),
            numbers: FxHashMap::default(),
            expressions: FxHashMap::default(),
        };
        let (base, opt) = (&pair.functions[Side::Base], &pair.functions[Side::Opt]);
        let mut effects = FxHashMap::default();
        let mut opt_loads = Vec::new();
        for &block in opt.dominance().reverse_postorder() {
            let lone = pair
                .lockstep
                .positions(pair.lockstep.range(block))
                .filter_map(|(_, position)| match position.runs.0 {
                    [Some(value), None] => Some((Side::Base, value)),
                    [None, Some(value)] => Some((Side::Opt, value)),
                    _ => None,
                });
            let detour = pair
                .lockstep
                .detour_accesses(block)
                .iter()
                .map(|&v| (Side::Base, v));
            for (side, value) in lone.chain(detour) {
                if side == Side::Opt && opt.kind(value) == Kind::Load {
                    opt_loads.push(value);
                } else if pair.functions[side].effects(value).writes
                    && !(side == Side::Base && table.redundant.contains(&value))
                {
                    table.add_write(side, value, block, &mut effects);
                }
            }
        }
        for equality in &correspondence.equalities {
            if base.kind(equality.base) == Kind::Load
                && opt.kind(equality.opt) == Kind::Phi
                && pair.lockstep.twin(Side::Opt, equality.opt).is_none()
                && pair.equalities.merged(Side::Opt, equality.opt).is_none()
            {
                let index = table.location_of(Side::Base, equality.base);
                table.locations[index].phis.push(equality.opt);
            }
        }
        if !table.by_key.is_empty() {
            for load in opt_loads {
                let key = table.key(Side::Opt, load);
                if table.by_key.contains_key(&key) {
                    table.location_of(Side::Opt, load);
                }
            }
        }
        table
    }

    fn add_write(
        &mut self,
        side: Side,
        write: Value,
        block: Block,
        effects: &mut FxHashMap<(Side, Value), usize>,
    ) {
        let function = &self.pair.functions[side];
        let index = if function.kind(write) == Kind::Store {
            self.location_of(side, write)
        } else {
            *effects
                .entry(self.in_opt_if_there(side, write))
                .or_insert_with(|| {
                    self.locations.push(Location::default());
                    self.locations.len() - 1
                })
        };
        let location = &mut self.locations[index];
        location.is_plain &= !function.effects(write).ordered;
        location.writes[side].push(write);
        location.blocks.push(block);
        push_if_distinct(&mut location.distinct_writes[side], function, write);
    }

    /// Finds or makes the location of a load or store, and notes the access as a probe of it.
    fn location_of(&mut self, side: Side, access: Value) -> usize {
        let key = self.key(side, access);
        let index = *self.by_key.entry(key).or_insert_with(|| {
            self.locations.push(Location {
                key: Some(key),
                is_plain: true,
                ..Location::default()
            });
            self.locations.len() - 1
        });
        let function = &self.pair.functions[side];
        let location = &mut self.locations[index];
        push_if_distinct(&mut location.probes[side], function, access);
        if self
            .addresses
            .insert((index, side, function.address(access)))
        {
            location.addresses.push((side, function.address(access)));
        }
        index
    }

    pub fn find(&self, key: Key) -> Option<&Location> {
        self.by_key.get(&key).map(|&index| &self.locations[index])
    }

    pub fn key(&mut self, side: Side, access: Value) -> Key {
        let (side, access) = self.in_opt_if_there(side, access);
        let function = &self.pair.functions[side];
        let accessed_type = (function.shape(access) >> 32) as u32;
        Key {
            address: self.number(side, function.address(access)),
            accessed_type,
        }
    }

    pub fn in_opt_if_there(&self, side: Side, instruction: Value) -> (Side, Value) {
        match self.pair.lockstep.twin(side, instruction) {
            Some(twin) if side == Side::Base => (Side::Opt, twin),
            _ => (side, instruction),
        }
    }

    /// Value numbering across both versions.
    fn number(&mut self, side: Side, value: Value) -> u32 {
        let pair = self.pair;
        let value = pair.equalities.root(side, value);
        if let Some(&number) = self.numbers.get(&(side, value)) {
            return number;
        }
        let function = &pair.functions[side];
        let expression = match (function.kind(value), pair.equalities.stand_ins(side, value)) {
            (_, [first, ..]) if side == Side::Base => return self.number(Side::Opt, first.value),
            (Kind::Constant, _) => Expression::Constant(function.shape(value)),
            (Kind::Pure, _) if function.shape(value) != 0 => {
                let operands = function.operands(value).iter();
                let numbers = crate::recursion::with_stack(|| {
                    operands
                        .map(|&operand| self.number(side, operand))
                        .collect()
                });
                Expression::Operation(function.shape(value), numbers)
            }
            _ => Expression::Leaf(side, value),
        };
        let next = self.expressions.len() as u32;
        let number = *self.expressions.entry(expression).or_insert(next);
        self.numbers.insert((side, value), number);
        number
    }
}

fn push_if_distinct(accesses: &mut SmallVec<[Value; 2]>, function: &Function, access: Value) {
    if (accesses.iter()).all(|&other| function.shape(other) != function.shape(access)) {
        accesses.push(access);
    }
}
