//! Branches and calls.

use iced_x86::Code::*;
use iced_x86::Register::{self, R10, RAX, RCX, RDX};

use super::arithmetic::{COMPARE, SUBTRACT};
use super::assembler::{Label, at, indexed};
use super::moves::Moves;
use super::state::{Encoder, Place};
use crate::steps::{Operand, Span, Target, Test};

/// Up to this many cases are tried in turn. More get a table if it has one in every few entries.
const FEW_CASES: usize = 3;
const ENTRIES_FOR_EACH_CASE: u64 = 8;

impl Encoder<'_> {
    fn moves_of(&self, edge: u32) -> impl Iterator<Item = (Place, Place)> {
        let moves = &self.body.moves[self.body.edges[edge as usize].moves.range()];
        let places = moves
            .iter()
            .map(|&(to, from)| (self.home(to), self.place(from)));
        places.filter(|(to, from)| to != from)
    }

    fn block_of(&self, edge: u32) -> Label {
        Label(self.body.edges[edge as usize].block)
    }

    /// Where to jump in order to take an edge.
    pub fn target(&mut self, edge: u32) -> Label {
        if self.moves_of(edge).next().is_none() {
            return self.block_of(edge);
        }
        let detour = self.out.label();
        self.detours.push((detour, edge));
        detour
    }

    /// Leaves `rax` and `rdx` alone, which hold the exception on the way to a landing pad.
    pub fn take(&mut self, edge: u32) {
        self.shuffle(self.moves_of(edge).collect(), RCX);
        self.go_to(self.block_of(edge));
    }

    pub fn go_to(&mut self, label: Label) {
        if label != self.next {
            self.out.branch(Jmp_rel32_64, label);
        }
    }

    pub fn branch(&mut self, test: Test, yes: u32, no: u32) {
        let is_negated = self.block_of(yes) == self.next
            || self.block_of(no) != self.next && self.moves_of(no).next().is_none();
        let (aside, ahead) = if is_negated { (no, yes) } else { (yes, no) };
        let aside = self.target(aside);
        self.jump_if(test, is_negated, aside);
        self.take(ahead);
    }

    pub fn switch(&mut self, value: Operand, cases: Span, default: u32, edges: Span) {
        let labels: Vec<Label> = (edges.0..edges.1).map(|edge| self.target(edge)).collect();
        let label = |edge: u32| labels[(edge - edges.0) as usize];
        let cases = self.body.cases[cases.range()].iter();
        let mut cases: Vec<_> = cases.map(|&(value, edge)| (value, label(edge))).collect();
        cases.sort_unstable_by_key(|&(value, _)| value);
        self.fetch(RAX, value);
        self.dispatch(&cases, label(default));
    }

    /// On the value in `rax`.
    fn dispatch(&mut self, cases: &[(u64, Label)], default: Label) {
        if cases.len() <= FEW_CASES {
            for &(value, target) in cases {
                self.apply(&COMPARE, true, RAX, Operand::Number(value));
                self.out.branch(Je_rel32_64, target);
            }
            return self.out.branch(Jmp_rel32_64, default);
        }
        let (first, last) = (cases[0].0, cases[cases.len() - 1].0);
        if last - first >= ENTRIES_FOR_EACH_CASE * cases.len() as u64 {
            let ((lower, upper), above) = (cases.split_at(cases.len() / 2), self.out.label());
            self.apply(&COMPARE, true, RAX, Operand::Number(upper[0].0));
            self.out.branch(Jae_rel32_64, above);
            self.dispatch(lower, default);
            self.out.bind(above);
            return self.dispatch(upper, default);
        }
        self.apply(&SUBTRACT, true, RAX, Operand::Number(first));
        self.apply(&COMPARE, true, RAX, Operand::Number(last - first));
        self.out.branch(Ja_rel32_64, default);
        let table = self.out.label();
        self.out.locate(RDX, table);
        self.out
            .binary(Movsxd_r64_rm32, RAX, indexed(RDX, (RAX, 4), 0));
        self.out.binary(Add_r64_rm64, RAX, RDX);
        self.out.unary(Jmp_rm64, RAX);
        self.out.bind(table);
        let (origin, mut cases) = (self.out.position(), cases.iter().peekable());
        for value in first..=last {
            let case = cases.next_if(|case| case.0 == value);
            self.out
                .distance(origin, case.map_or(default, |case| case.1));
        }
    }

    /// The moves that put values in the registers to which they are bound.
    pub fn passing(&self, values: Span) -> Moves {
        let bindings = self.body.bindings[values.range()].iter();
        bindings
            .map(|&(value, register)| (Place::Register(register), self.place(value)))
            .collect()
    }

    pub fn call(&mut self, target: Target, arguments: Span, floats: Option<u8>) {
        let mut moves = self.passing(arguments);
        if let Target::At(Operand::Temporary(target)) = target {
            moves.push((Place::Register(R10), self.home(target)));
        }
        self.shuffle(moves, RAX);
        if let Some(count) = floats {
            self.fetch(RAX, Operand::Number(count.into()));
        }
        let start = self.out.position();
        match target {
            Target::At(Operand::Number(address)) => {
                self.out.open_branch(Call_rel32_64);
                self.calls.push((self.out.position() as usize - 4, address));
            }
            Target::At(Operand::Temporary(_)) => self.out.unary(Call_rm64, R10),
            Target::Through(word) => self.out.unary(Call_rm64, at(Register::None, word)),
        }
        self.latest_call = (start, self.out.position());
    }
}
