//! Writes the machine code: the prologue, the blocks, the epilogue, and then what seldom runs.

mod arithmetic;
mod assembler;
mod control;
mod linkage;
mod memory;
mod moves;
mod state;

use gimli::write::CallFrameInstruction;
use iced_x86::Code::*;
use iced_x86::Register::{RAX, RCX, RSP};

use crate::frame::Frame;
use crate::steps::{Body, Span, Step};
use crate::unwind::CallSite;
use assembler::{Assembler, Label};
use state::{Encoder, Place};

pub(crate) struct Text {
    pub bytes: Vec<u8>,
    /// The field of each direct call, and its target.
    pub calls: Vec<(usize, u64)>,
    pub sites: Vec<CallSite>,
    pub rules: Vec<(u32, CallFrameInstruction)>,
}

/// A jump that reaches any address: `jmp *0(%rip)`, and its word.
pub(crate) fn relay(target: u64) -> impl Iterator<Item = u8> {
    [0xFF, 0x25, 0, 0, 0, 0]
        .into_iter()
        .chain(target.to_le_bytes())
}

pub(crate) fn encode(body: &Body, frame: &Frame) -> Text {
    let mut out = Assembler::new(body.block_count, 8 * body.steps.len() + 256);
    let (epilogue, exit) = (out.label(), out.label());
    let mut encoder = Encoder {
        body,
        frame,
        out,
        epilogue,
        exit,
        next: epilogue,
        detours: Vec::new(),
        calls: Vec::new(),
        latest_call: (0, 0),
        invocations: Vec::new(),
        rules: Vec::with_capacity(12),
        demands: Vec::new(),
    };
    encoder.prologue();
    let mut blocks = body
        .steps
        .chunk_by(|_, next| !matches!(next, Step::Block { .. }))
        .peekable();
    while let Some(&[Step::Block { number, edges, .. }, ref steps @ ..]) = blocks.next() {
        encoder.out.bind(Label(number));
        encoder.next = match blocks.peek() {
            Some([Step::Block { number, .. }, ..]) => Label(*number),
            _ => epilogue,
        };
        steps.iter().for_each(|step| encoder.step(step, edges));
    }
    encoder.epilogue();
    for (label, edge) in std::mem::take(&mut encoder.detours) {
        encoder.out.bind(label);
        encoder.take(edge);
    }
    if let Some(handover) = &frame.exit {
        encoder.exit(handover);
    }
    let site = |&((start, end), pad, action): &((u32, u32), Label, u32)| CallSite {
        start,
        end,
        pad: encoder.out.position_of(pad),
        action,
    };
    Text {
        sites: encoder.invocations.iter().map(site).collect(),
        bytes: encoder.out.finish(),
        calls: encoder.calls,
        rules: encoder.rules,
    }
}

impl Encoder<'_> {
    /// `edges` are those of the step's block.
    fn step(&mut self, step: &Step, edges: Span) {
        match *step {
            Step::Block { .. } | Step::Keep(_) => {}
            Step::Receive(values) => {
                let moves = self.passing(values).into_iter();
                self.shuffle(moves.map(|(from, to)| (to, from)).collect(), RAX);
            }
            Step::Count(counter) => self.count(counter),
            Step::Leave(continuation) => self.leave_unless_null(continuation),
            Step::Move(to, from) => self.copy(self.home(to), self.place(from)),
            Step::Locate(to, address) => {
                let memory = self.memory(address);
                self.produce(to, |this, work| this.out.binary(Lea_r64_m, work, memory));
            }
            Step::Load(to, address, bytes) => {
                let memory = self.memory(address);
                self.produce(to, |this, work| this.read(work, memory, bytes));
            }
            Step::Store(address, value, bytes) => self.store(address, value, bytes),
            Step::Atomic {
                to,
                update,
                pointer,
                value,
                bytes,
            } => self.atomic(to, update, [pointer, value], bytes),
            Step::Fence => self.out.bare(Mfence),
            Step::Integer {
                to,
                kind,
                is_wide,
                left,
                right,
            } => self.integer(to, kind, is_wide, [left, right]),
            Step::Extend(to, from, extension) => {
                self.produce(to, |this, work| {
                    this.extend(work, this.place(from), extension)
                });
            }
            Step::SwapBytes(to, from) => self.produce(to, |this, work| {
                this.fetch(work, from);
                this.out.unary(Bswap_r64, work);
            }),
            Step::Set(to, test) => self.set(to, test),
            Step::Select(to, test, yes, no) => self.select(to, test, yes, no),
            Step::Float(to, code, left, right) => self.float(to, code, left, right),
            Step::Convert(to, code, from) => self.convert(to, code, from),
            Step::ThreadPointer(to) => self.produce(to, Self::thread_pointer),
            Step::Allocate {
                to,
                bytes,
                alignment,
            } => self.allocate(to, bytes, alignment),
            Step::SaveStack(to) => self.copy(self.home(to), Place::Register(RSP)),
            Step::RestoreStack(saved) => self.fetch(RSP, saved),
            Step::Call {
                target,
                arguments,
                floats,
            } => self.call(target, arguments, floats),
            Step::Jump(edge) => self.take(edge),
            Step::Branch(test, yes, no) => self.branch(test, yes, no),
            Step::Switch {
                value,
                cases,
                default,
            } => self.switch(value, cases, default, edges),
            Step::Land {
                normal,
                pad,
                action,
            } => {
                let pad = self.target(pad);
                self.invocations.push((self.latest_call, pad, action));
                self.take(normal);
            }
            Step::Return(values) => {
                self.shuffle(self.passing(values), RCX);
                self.go_to(self.epilogue);
            }
            Step::Trap => self.out.bare(Ud2),
        }
    }
}
