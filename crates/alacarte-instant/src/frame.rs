//! The layout of a stack frame.
//!
//! ```text
//! rbp ─► the caller's rbp
//!        preserved registers
//!        the buffer:  copies of registers, and addresses of slots, which only an exit fills
//!                     spill slots
//!                     its own size, and room for a `va_list`, if there are exits
//!        static slots
//!        dynamic `alloca`s
//! rsp ─► outgoing arguments
//! ```

use iced_x86::Register;

use crate::allocate::{Allocation, Home, PRESERVED, is_float, number};
use crate::request::{Result, rare};
use crate::steps::{Address, Body, Crossing};

pub(crate) struct Frame {
    pub homes: Vec<Home>,
    pub preserved: Vec<Register>,
    /// Offsets from `rbp`.
    pub buffer: i32,
    pub spills: i32,
    pub slots: i32,
    pub outgoing_bytes: i32,
    /// From `rbp` to `rsp`.
    pub size: i32,
    pub exit: Option<Handover>,
    /// It needs no stack, and makes no call in which a profiler would look for its `rbp`.
    pub is_absent: bool,
}

/// What an exit adds to the buffer, each with its offset there.
#[derive(Default)]
pub(crate) struct Handover {
    pub registers: Vec<(Register, u32)>,
    pub slots: Vec<(Address, u32)>,
    pub size: u32,
}

/// Where in the buffer a continuation expects the started list of a variadic function.
pub const VA_LIST: std::ops::Range<u32> = 16..48;

/// Where a continuation finds the values of a frame, at whichever exit that has left.
#[derive(Clone, Debug, Default)]
pub struct FrameMap {
    /// The number of an argument or an instruction, and its offset in the buffer. Sorted.
    offsets: Vec<(u32, u32)>,
    pub size: u32,
    /// The numbers of the blocks that begin with an exit.
    pub exits: Vec<u32>,
    /// The [fingerprint](crate::fingerprint) of the function, if there are exits.
    pub fingerprint: u64,
}

impl FrameMap {
    /// Of a value that is live at an exit. Arguments count from 0, and instructions follow them.
    pub fn offset(&self, value: u32) -> Option<u32> {
        let found = self.offsets.binary_search_by_key(&value, |each| each.0);
        found.ok().map(|index| self.offsets[index].1)
    }
}

impl Frame {
    pub fn new(body: &Body, allocation: Allocation) -> Result<Self> {
        let mut preserved = PRESERVED.to_vec();
        preserved.retain(|&register| allocation.homes.contains(&Home::Register(register)));
        let head = match (!body.exits.is_empty(), body.variadic) {
            (false, _) => 0,
            (true, None) => VA_LIST.start,
            (true, Some(_)) => VA_LIST.end,
        };
        let filled = head + allocation.spill_bytes;
        let exit = (!body.exits.is_empty()).then(|| handover(body, &allocation.homes, filled));
        let buffer_bytes = exit.as_ref().map_or(filled, |exit| exit.size);
        let buffer = (8 * preserved.len() as u64 + u64::from(buffer_bytes)).next_multiple_of(16);
        let slots = buffer + body.slot_bytes.next_multiple_of(16);
        let outgoing_bytes = body.outgoing_bytes.next_multiple_of(16);
        let size = slots + outgoing_bytes;
        if size >= Address::REACH {
            return rare("a frame of a gigabyte");
        } else if body.unprobed_bytes.is_some_and(|most| size > most) {
            return rare("a frame that must be probed");
        }
        Ok(Self {
            homes: allocation.homes,
            preserved,
            buffer: -(buffer as i32),
            spills: head as i32 - buffer as i32,
            slots: -(slots as i32),
            outgoing_bytes: outgoing_bytes as i32,
            size: size as i32,
            is_absent: size == 0 && !body.uses_stack && !body.moves_stack,
            exit,
        })
    }

    pub fn map(&self, body: &Body) -> FrameMap {
        let Some(exit) = &self.exit else {
            return FrameMap::default();
        };
        let mut copies = [0; 32];
        (exit.registers.iter()).for_each(|&(register, offset)| copies[number(register)] = offset);
        let mut addresses = exit.slots.iter();
        let locate = |&(value, crossing): &(u32, Crossing)| match crossing {
            Crossing::Whole(temporary) => Some(match self.homes[temporary.index()] {
                Home::Register(register) => (value, copies[number(register)]),
                Home::Spill(offset) => (value, (self.spills - self.buffer) as u32 + offset),
            }),
            Crossing::Slot(_) => addresses.next().map(|&(_, offset)| (value, offset)),
            Crossing::Part(_) => None,
        };
        let mut offsets: Vec<_> = body.crossing.iter().filter_map(locate).collect();
        offsets.sort_unstable();
        FrameMap {
            offsets,
            size: exit.size,
            exits: body.exits.clone(),
            fingerprint: body.fingerprint,
        }
    }
}

fn handover(body: &Body, homes: &[Home], filled: u32) -> Handover {
    let (mut exit, mut size, mut is_copied) = (Handover::default(), filled, [false; 32]);
    let mut room = |bytes: u32| {
        size = size.next_multiple_of(bytes) + bytes;
        size - bytes
    };
    for &(_, crossing) in &body.crossing {
        match crossing {
            Crossing::Whole(temporary) => {
                if let Home::Register(register) = homes[temporary.index()]
                    && !std::mem::replace(&mut is_copied[number(register)], true)
                {
                    let bytes = if is_float(register) { 16 } else { 8 };
                    exit.registers.push((register, room(bytes)));
                }
            }
            Crossing::Slot(address) => exit.slots.push((address, room(8))),
            Crossing::Part(_) => {}
        }
    }
    Handover { size, ..exit }
}
