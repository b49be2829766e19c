//! Names the memory that loads and stores touch, in the same way for both versions, and asks the
//! oracle what else may touch it.

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};

use super::alignment::Alignment;
use super::axioms::Axioms;
use super::symbol::Symbol;
use crate::mapping::{Access, AliasOracle, BySide, Side};
use crate::ssa::{Block, Function, Kind, Value};

pub(super) struct Places<'a> {
    pub functions: BySide<&'a Function>,
    pub alignment: Alignment<'a>,
    pub axioms: Axioms<'a>,
    oracle: &'a dyn AliasOracle,
    terms: PrimaryMap<Term, Definition>,
    interned: FxHashMap<Definition, Term>,
    names: FxHashMap<Symbol, Term>,
    /// The loads and stores of each place, one for each set of alias tags.
    accesses: FxHashMap<Place, BySide<Vec<Value>>>,
    /// By load and block: what may write its memory between the load and the block's entry.
    clobbers: FxHashMap<(Symbol, Block), Option<Value>>,
    answers: FxHashMap<(Side, Value, Value), Access>,
    changes: FxHashMap<(Side, Value, Value), bool>,
}

/// An address as an expression. Equal terms are equal addresses.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Term(u32);
entity_impl!(Term);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Definition {
    Constant(u64),
    Result(Symbol),
    Operation(u64, Vec<Term>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Place {
    /// An address, and the type that is accessed there.
    Cell(Term, u32),
    /// Whatever this call or fence writes.
    Footprint(Symbol),
}

impl<'a> Places<'a> {
    pub fn new(
        functions: BySide<&'a Function>,
        alignment: Alignment<'a>,
        axioms: Axioms<'a>,
        oracle: &'a dyn AliasOracle,
    ) -> Self {
        Self {
            functions,
            alignment,
            axioms,
            oracle,
            terms: PrimaryMap::new(),
            interned: FxHashMap::default(),
            names: FxHashMap::default(),
            accesses: FxHashMap::default(),
            clobbers: FxHashMap::default(),
            answers: FxHashMap::default(),
            changes: FxHashMap::default(),
        }
    }

    pub fn of(&mut self, instruction: Symbol) -> Place {
        let (side, value) = match self.alignment.twin(instruction) {
            Some(twin) if instruction.0 == Side::Base => (Side::Opt, twin),
            _ => instruction,
        };
        let function = self.functions[side];
        match function.kind(value) {
            Kind::Load | Kind::Store => Place::Cell(
                self.term((side, function.address(value))),
                (function.shape(value) >> 32) as u32,
            ),
            _ => Place::Footprint((side, value)),
        }
    }

    pub fn term(&mut self, symbol: Symbol) -> Term {
        if let Some(&term) = self.names.get(&symbol) {
            return term;
        }
        let (side, value) = (symbol.0, self.axioms.original(symbol));
        let function = self.functions[side];
        let in_opt = self.axioms.equals((side, value)).first();
        let definition = match (function.kind(value), in_opt) {
            (_, Some(&opt)) if side == Side::Base => return self.term((Side::Opt, opt)),
            (Kind::Constant, _) => Definition::Constant(function.shape(value)),
            (Kind::Pure, _) if function.shape(value) != 0 => {
                let operands = function.operands(value).iter();
                let terms = crate::recursion::with_stack(|| {
                    operands.map(|&v| self.term((side, v))).collect()
                });
                Definition::Operation(function.shape(value), terms)
            }
            _ => Definition::Result((side, value)),
        };
        let entry = self.interned.entry(definition.clone());
        let term = *entry.or_insert_with(|| self.terms.push(definition));
        self.names.insert(symbol, term);
        term
    }

    /// The blocks of opt in which the address of `place` gets a new meaning.
    pub fn homes(&self, place: Place) -> FxHashSet<Block> {
        let mut homes = FxHashSet::default();
        let Place::Cell(address, _) = place else {
            return homes;
        };
        let mut seen = FxHashSet::default();
        let mut work = vec![address];
        while let Some(term) = work.pop() {
            match self.terms[term] {
                Definition::Constant(_) => {}
                Definition::Operation(_, ref terms) => {
                    work.extend(terms.iter().filter(|&&term| seen.insert(term)));
                }
                Definition::Result((side, value)) => {
                    let block = self.functions[side].block(value);
                    homes.extend(match side {
                        Side::Base => self.alignment.twin_block(side, block),
                        Side::Opt => Some(block),
                    });
                }
            }
        }
        homes
    }

    /// Lets a load or store speak for its place in alias queries.
    pub fn enlist(&mut self, access: Symbol) {
        let (place, function) = (self.of(access), self.functions[access.0]);
        let known = &mut self.accesses.entry(place).or_default()[access.0];
        if matches!(place, Place::Cell(..))
            && known
                .iter()
                .all(|&other| function.shape(other) != function.shape(access.1))
        {
            known.push(access.1);
        }
    }

    /// Enlists those of `accesses` whose version has nothing yet that speaks for their place.
    pub fn enlist_where_lacking(&mut self, accesses: &[Symbol]) {
        let mut accesses = accesses.to_vec();
        accesses.retain(|&access| self.accesses_like(access, access.0).is_empty());
        accesses.into_iter().for_each(|access| self.enlist(access));
    }

    /// What `instruction` may do to `place`. Either version's alias analysis may rule it out.
    pub fn access(&mut self, instruction: Symbol, place: Place) -> Access {
        let effects = self.functions[instruction.0].effects(instruction.1);
        let mut may_touch = true;
        let mut access = Access {
            reads: effects.reads,
            writes: effects.writes,
        };
        for side in Side::BOTH {
            let probes = self.enlisted(place, side);
            let exact = match side == instruction.0 {
                true => Some(instruction.1),
                false => self.alignment.twin(instruction),
            };
            let stand_ins = match exact {
                Some(exact) => vec![exact],
                None => self.accesses_like(instruction, side),
            };
            let pairs = stand_ins
                .iter()
                .flat_map(|&i| probes.iter().map(move |&p| (i, p)));
            let answers: Vec<Access> = pairs.map(|(i, p)| self.ask(side, i, p)).collect();
            if !answers.is_empty() {
                may_touch &= answers.iter().any(|&answer| answer != Access::default());
                access.reads &= exact.is_none() || answers.iter().any(|answer| answer.reads);
                access.writes &= exact.is_none() || answers.iter().any(|answer| answer.writes);
            }
        }
        if may_touch { access } else { Access::default() }
    }

    /// The accesses of version `side` to the place of a load or store.
    fn accesses_like(&mut self, access: Symbol, side: Side) -> Vec<Value> {
        let place = self.of(access);
        self.enlisted(place, side)
    }

    fn enlisted(&self, place: Place, side: Side) -> Vec<Value> {
        let accesses = self.accesses.get(&place);
        accesses.map_or(Vec::new(), |accesses| accesses[side].clone())
    }

    /// Something that may write the memory of `load` on a path from there to `point`.
    pub fn clobber(&mut self, load: Symbol, point: Value) -> Option<Value> {
        let function = self.functions[load.0];
        let (home, start) = (function.block(load.1), function.block(point));
        let after_load = |block| {
            let body = function.body(block);
            body.filter(move |&value| block != home || value > load.1)
        };
        let mut before_point = after_load(start).take_while(|&value| value < point);
        let nearby = before_point.find(|&value| self.may_write(value, load));
        if nearby.is_some() || start == home {
            return nearby;
        }
        if let Some(&known) = self.clobbers.get(&(load, start)) {
            return known;
        }
        let mut seen = FxHashSet::default();
        let mut work = function.predecessors(start).to_vec();
        let mut writer = None;
        while writer.is_none()
            && let Some(block) = work.pop()
        {
            if self.alignment.may_run(load.0, block) && seen.insert(block) {
                writer = after_load(block).find(|&value| self.may_write(value, load));
                if block != home && !matches!(self.clobbers.get(&(load, block)), Some(None)) {
                    work.extend(function.predecessors(block));
                }
            }
        }
        self.clobbers.insert((load, start), writer);
        writer
    }

    /// Whether a new load could find other contents than `load` did. `instruction` belongs to the
    /// same version. Opt knows more addresses to be equal, and what it rules out holds for base too.
    pub fn may_write(&mut self, instruction: Value, (side, load): Symbol) -> bool {
        let twins = [instruction, load].map(|value| self.alignment.twin((side, value)));
        let mut may_change = |side, instruction, load| {
            let answer = self.changes.entry((side, instruction, load));
            *answer.or_insert_with(|| self.oracle.may_change(side, instruction, load))
        };
        self.functions[side].effects(instruction).writes
            && may_change(side, instruction, load)
            && match twins {
                [Some(instruction), Some(load)] if side == Side::Base => {
                    may_change(Side::Opt, instruction, load)
                }
                _ => true,
            }
    }

    fn ask(&mut self, side: Side, instruction: Value, access: Value) -> Access {
        let answer = self.answers.entry((side, instruction, access));
        *answer.or_insert_with(|| self.oracle.access(side, instruction, access))
    }
}
