//! Moves that happen all at once: to φs, to arguments and from results.

use iced_x86::Register::{self, XMM14};
use smallvec::SmallVec;

use super::state::{Encoder, Place};
use crate::allocate::{is_float, number};

/// Each destination, with its source.
pub(super) type Moves = SmallVec<[(Place, Place); 8]>;

impl Encoder<'_> {
    /// `spare` is a general register that holds nothing, unless no cycle could need it.
    pub fn shuffle(&mut self, mut moves: Moves, spare: Register) {
        moves.retain(|(to, from)| to != from);
        if let [] | [_] = moves[..] {
            return moves.into_iter().for_each(|(to, from)| self.copy(to, from));
        }
        for (index, &(to, from)) in (0..).zip(&moves) {
            self.demand(to).1 = Some(index);
            self.demand(from).0 += 1;
        }
        for &(to, _) in &moves {
            self.settle(&moves, to, None);
        }
        // What is left are cycles. Each is opened by saving one of its places.
        for &(to, _) in &moves {
            if self.demand(to).1.is_some() {
                let saved = Place::Register(match to {
                    Place::Vector(_) => XMM14,
                    Place::Register(own) if is_float(own) => XMM14,
                    _ => spare,
                });
                self.copy(saved, to);
                self.demand(to).0 = 0;
                self.settle(&moves, to, Some((to, saved)));
            }
        }
    }

    /// Writes `to` if nothing still reads it, and so on with the place that this frees.
    fn settle(&mut self, moves: &Moves, mut to: Place, saved: Option<(Place, Place)>) {
        while let &mut (0, Some(index)) = self.demand(to) {
            let from = moves[index as usize].1;
            self.demand(to).1 = None;
            if let Some((_, copy)) = saved.filter(|&(original, _)| original == from) {
                return self.copy(to, copy);
            }
            self.copy(to, from);
            self.demand(from).0 -= 1;
            to = from;
        }
    }

    fn demand(&mut self, place: Place) -> &mut (u32, Option<u32>) {
        const REGISTERS: usize = 32;
        let index = match place {
            Place::Register(register) => number(register),
            Place::Number(_) => REGISTERS,
            Place::Word(offset) | Place::Vector(offset) => {
                REGISTERS + 1 + (offset - self.frame.spills) as usize / 8
            }
        };
        if index >= self.demands.len() {
            self.demands.resize(index + REGISTERS, (0, None));
        }
        &mut self.demands[index]
    }
}
