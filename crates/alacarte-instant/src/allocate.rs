//! Gives each temporary one register or one spill slot, by a linear scan.
//!
//! Step `i` reads at position `2i` and writes at `2i + 1`. A temporary lives from its definition to
//! its last use, and on to the end of each loop that it is used in and was defined before. That holds
//! for irreducible loops too, if a loop is taken to span all that lies between the ends of a back edge.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use iced_x86::Register::{self, R8, R9, R10, R12, R13, R14, R15, RAX, RBX, RDI, RSI, XMM0};

use crate::request::{Result, rare};
use crate::steps::{Body, Class, Crossing, Operand, Role, Span, Step, Temporary};

/// The encoder keeps `rax`, `rcx`, `rdx`, `r11`, `xmm14` and `xmm15` for itself.
const INTEGERS: [Register; 10] = [R10, R9, R8, RSI, RDI, RBX, R12, R13, R14, R15];
pub(crate) const PRESERVED: [Register; 5] = [RBX, R12, R13, R14, R15];
const FLOATS: [Register; 14] = {
    use Register::*;
    [
        XMM0, XMM1, XMM2, XMM3, XMM4, XMM5, XMM6, XMM7, XMM8, XMM9, XMM10, XMM11, XMM12, XMM13,
    ]
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Home {
    Register(Register),
    /// Bytes from the first spill slot.
    Spill(u32),
}

pub(crate) struct Allocation {
    /// By temporary.
    pub homes: Vec<Home>,
    pub spill_bytes: u32,
}

#[derive(Clone, Copy, Default)]
struct Life {
    start: u32,
    end: u32,
    /// About how often it is read and written.
    weight: f32,
    hint: Option<Hint>,
}

/// The register that would spare a move.
#[derive(Clone, Copy)]
enum Hint {
    Register(Register),
    Like(Temporary),
}

/// A register's index among those of both kinds.
pub(crate) fn number(register: Register) -> usize {
    match is_float(register) {
        true => 16 + register as usize - XMM0 as usize,
        false => register as usize - RAX as usize,
    }
}

pub(crate) fn is_float(register: Register) -> bool {
    register >= XMM0
}

pub(crate) fn allocate(body: &Body) -> Result<Allocation> {
    let lives = Lives::of(body);
    let is_split_at_exit = |&(_, crossing): &(u32, Crossing)| matches!(crossing, Crossing::Part(part) if lives.spans_any(part, &lives.exits));
    if body.crossing.iter().any(is_split_at_exit) {
        return rare("an aggregate that is live at an exit");
    }
    let mut homes = assign_registers(body, &lives);
    Ok(Allocation {
        spill_bytes: assign_spills(body, &lives, &mut homes),
        homes,
    })
}

#[derive(Default)]
struct Lives {
    all: Vec<Life>,
    /// In the order of their definitions.
    order: Vec<Temporary>,
    /// Positions, in ascending order.
    calls: Vec<u32>,
    exits: Vec<u32>,
}

impl Lives {
    fn of(body: &Body) -> Self {
        let mut this = Self {
            all: vec![Life::default(); body.classes.len()],
            order: Vec::with_capacity(body.classes.len()),
            ..Self::default()
        };
        let (ends, mut around, mut own_edges) = (loop_ends(body), Vec::new(), Span::default());
        for (step, at) in body.steps.iter().zip((0..).step_by(2)) {
            match *step {
                Step::Block { number, edges, .. } => {
                    while around.pop_if(|&mut (_, end)| end < at).is_some() {}
                    around.extend(ends[number as usize].map(|end| (at, end)));
                    own_edges = edges;
                }
                Step::Call { .. } => this.calls.push(at),
                Step::Leave(_) => this.exits.push(at),
                _ => {}
            }
            let weight = match step {
                Step::Keep(_) => 0.0,
                _ => (1 << (3 * around.len().min(5))) as f32,
            };
            step.visit(body, |each, role| {
                this.note(each, role, at, weight, &around)
            });
            this.note_hints(body, step);
            for edge in body.edges[own_edges.range()]
                .iter()
                .take_while(|_| step.takes_edges())
            {
                for &(phi, from) in &body.moves[edge.moves.range()] {
                    this.all[phi.index()].weight += weight;
                    if let Operand::Temporary(from) = from {
                        this.note(from, Role::Reads, at, weight, &around);
                        this.all[from.index()].hint = Some(Hint::Like(phi));
                        this.all[phi.index()].hint.get_or_insert(Hint::Like(from));
                    }
                }
            }
        }
        this
    }

    /// `around` has the start and the end of each loop around the position, outermost first.
    fn note(
        &mut self,
        temporary: Temporary,
        role: Role,
        at: u32,
        weight: f32,
        around: &[(u32, u32)],
    ) {
        let life = &mut self.all[temporary.index()];
        life.weight += weight;
        if role == Role::Writes {
            (life.start, life.end) = (at + 1, at + 1);
            return self.order.push(temporary);
        }
        let entered = around.get(around.partition_point(|&(start, _)| start < life.start));
        life.end = life.end.max(entered.map_or(at, |&(_, end)| end));
    }

    fn note_hints(&mut self, body: &Body, step: &Step) {
        let mut hint =
            |temporary: Temporary, hint| _ = self.all[temporary.index()].hint.get_or_insert(hint);
        match *step {
            Step::Receive(span)
            | Step::Return(span)
            | Step::Call {
                arguments: span, ..
            } => {
                for &(value, register) in &body.bindings[span.range()] {
                    if let Operand::Temporary(value) = value
                        && register != RAX
                    {
                        hint(value, Hint::Register(register));
                    }
                }
            }
            Step::Integer {
                to,
                left: Operand::Temporary(from),
                ..
            }
            | Step::Float(to, _, Operand::Temporary(from), _)
            | Step::Move(to, Operand::Temporary(from)) => hint(to, Hint::Like(from)),
            _ => {}
        }
    }

    /// Whether the temporary is live both before and after one of the steps at `positions`.
    fn spans_any(&self, temporary: Temporary, positions: &[u32]) -> bool {
        let life = &self.all[temporary.index()];
        let next = positions.get(positions.partition_point(|&at| at < life.start));
        next.is_some_and(|&at| at < life.end)
    }

    /// What it gains from a register, for how long it keeps others from it.
    fn worth(&self, temporary: Temporary) -> f32 {
        let life = &self.all[temporary.index()];
        life.weight / (life.end - life.start + 16) as f32
    }
}

/// By block: the last position of the loop that it begins. Loops that overlap are made to nest.
fn loop_ends(body: &Body) -> Vec<Option<u32>> {
    let (mut ends, mut is_passed) = (vec![None; body.block_count], vec![false; body.block_count]);
    let (mut starts, mut own_edges) = (Vec::with_capacity(body.block_count), Span::default());
    for (step, at) in body.steps.iter().zip((0_u32..).step_by(2)) {
        if let Step::Block { number, edges, .. } = *step {
            starts.push((number as usize, at));
            (is_passed[number as usize], own_edges) = (true, edges);
        } else if step.takes_edges() {
            let targets = body.edges[own_edges.range()]
                .iter()
                .map(|edge| edge.block as usize);
            (targets.filter(|&block| is_passed[block]))
                .for_each(|header| ends[header] = Some(at + 1));
        }
    }
    let mut later: Vec<(u32, u32)> = Vec::new();
    for (block, start) in starts.into_iter().rev() {
        if let Some(end) = &mut ends[block] {
            while let Some((_, inner_end)) = later.pop_if(|inner| inner.0 <= *end) {
                *end = inner_end.max(*end);
            }
            later.push((start, *end));
        }
    }
    ends
}

/// Whatever gets no register is left with a spill slot that is still to be chosen.
fn assign_registers(body: &Body, lives: &Lives) -> Vec<Home> {
    let mut homes = vec![Home::Spill(0); lives.all.len()];
    let mut holders = [None::<Temporary>; 32];
    for &temporary in &lives.order {
        let life = &lives.all[temporary.index()];
        let outlives_call = lives.spans_any(temporary, &lives.calls);
        let allowed: &[Register] = match (body.classes[temporary.index()], outlives_call) {
            (Class::Integer, false) => &INTEGERS,
            (Class::Integer, true) => &PRESERVED,
            (_, false) => &FLOATS,
            (_, true) => continue,
        };
        let is_free = |register: &Register| match holders[number(*register)] {
            Some(holder) => lives.all[holder.index()].end < life.start,
            // Saving a register costs as much as one spill and one reload.
            None => !outlives_call || life.weight > 2.0,
        };
        let hinted = life.hint.and_then(|hint| match hint {
            Hint::Register(register) => Some(register),
            Hint::Like(other) => match homes[other.index()] {
                Home::Register(register) => Some(register),
                Home::Spill(_) => None,
            },
        });
        let hinted = hinted.filter(|register| allowed.contains(register));
        let register = hinted
            .into_iter()
            .chain(allowed.iter().copied())
            .find(is_free)
            .or_else(|| {
                let held = allowed
                    .iter()
                    .filter_map(|&each| Some((each, holders[number(each)]?)));
                let (register, weakest) = held
                    .min_by(|first, second| lives.worth(first.1).total_cmp(&lives.worth(second.1)))
                    .filter(|&(_, weakest)| lives.worth(weakest) < lives.worth(temporary))?;
                homes[weakest.index()] = Home::Spill(0);
                Some(register)
            });
        if let Some(register) = register {
            holders[number(register)] = Some(temporary);
            homes[temporary.index()] = Home::Register(register);
        }
    }
    homes
}

/// Returns the bytes that the slots take.
fn assign_spills(body: &Body, lives: &Lives, homes: &mut [Home]) -> u32 {
    // For words and for vectors: the slots, by when they become free.
    let (mut slots, mut size) = ([BinaryHeap::new(), BinaryHeap::new()], 0_u32);
    for &temporary in &lives.order {
        let (Home::Spill(offset), life) =
            (&mut homes[temporary.index()], lives.all[temporary.index()])
        else {
            continue;
        };
        let is_vector = body.classes[temporary.index()] == Class::Vector;
        let (slots, bytes) = (
            &mut slots[usize::from(is_vector)],
            if is_vector { 16 } else { 8 },
        );
        *offset = match slots.peek() {
            Some(&Reverse((end, free))) if end < life.start && !body.returns_twice => {
                slots.pop();
                free
            }
            _ => {
                size = size.next_multiple_of(bytes) + bytes;
                size - bytes
            }
        };
        slots.push(Reverse((life.end, *offset)));
    }
    size
}
