//! Turns a function's instructions into steps.

mod calls;
mod constants;
mod control;
mod floats;
mod integers;
mod intrinsics;
mod memory;
mod operations;
mod shapes;
mod state;
mod survey;
mod vectors;

use alacarte_cfg::Block;
use alacarte_ir::decoding::Ordering;
use alacarte_ir::{self as ir, Class, Opcode::*, Row};

use crate::request::{Probes, Refusal, Result, Symbols, rare};
use crate::steps::{Body, Span, Step};
use state::{Form, Lowering, NOTHING};
use survey::Survey;
pub use survey::fingerprint;

const PAGE: u64 = 4096;

pub(crate) fn lower(
    function: ir::Value,
    probes: &Probes,
    symbols: &mut Symbols<'_>,
) -> Result<Body> {
    let survey = Survey::of(function);
    check_function(function, &survey)?;
    let probed = probes
        .counters
        .keys()
        .chain(probes.exits.keys())
        .map(|block| block.value());
    if !probed
        .chain(probes.watches.keys().copied())
        .all(|each| survey.numbers.contains_key(&each))
    {
        return Err(Refusal::ForeignProbe);
    }
    let (values, blocks) = (survey.values.len(), survey.blocks.len());
    let mut lowering = Lowering {
        function,
        module: function.module(),
        survey: &survey,
        probes,
        symbols,
        globals: Default::default(),
        body: Body {
            steps: Vec::with_capacity(2 * values + 8),
            classes: Vec::with_capacity(values),
            edges: Vec::with_capacity(2 * blocks),
            bindings: Vec::with_capacity(values / 2),
            block_count: blocks,
            unprobed_bytes: function.property("probe-stack").map(|_| PAGE),
            fingerprint: match probes.exits.is_empty() {
                true => 0,
                false => survey::fingerprint_of(&survey.snapshot),
            },
            ..Body::default()
        },
        forms: vec![NOTHING; values],
        parts: Vec::new(),
        phis: vec![Span::default(); blocks],
        edge_to: vec![None; blocks],
        actions: Default::default(),
        scratch: None,
        strides: Vec::new(),
    };
    let order = survey.order();
    order
        .iter()
        .try_for_each(|&block| lowering.declare_phis(block))?;
    order.iter().try_for_each(|&block| lowering.block(block))?;
    Ok(lowering.body)
}

fn check_function(function: ir::Value, survey: &Survey) -> Result<()> {
    let has_slots = || {
        survey
            .snapshot
            .rows
            .iter()
            .any(|row| row.class() == Class::Alloca)
    };
    let lacks_sse = |features: String| {
        features
            .split(',')
            .any(|each| matches!(each, "-sse" | "-sse2"))
    };
    if function.has_collector() {
        rare("a garbage collector")
    } else if function.has_data_in_code() {
        rare("data at its address")
    } else if (function.has_attribute("ssp") || function.has_attribute("sspstrong")) && has_slots()
    {
        rare("a stack protector")
    } else if function.property("target-features").is_some_and(lacks_sse) {
        rare("no SSE")
    } else {
        Ok(())
    }
}

fn is_static_slot(block: u32, row: &Row) -> bool {
    block == 0 && row.class() == Class::Alloca && row.value.operand(0).as_integer().is_some()
}

impl Lowering<'_, '_> {
    fn block(&mut self, block: u32) -> Result<()> {
        let (first, phis) = (self.body.steps.len(), self.phis[block as usize]);
        let heading = |edges| Step::Block {
            number: block,
            phis,
            edges,
        };
        self.push(heading(Span::default()));
        let mut rows = self
            .survey
            .rows(block)
            .skip_while(|(row, _)| row.class() == Class::Phi)
            .peekable();
        if block == 0 {
            self.enter()?;
            let mut slots = rows.clone().filter(|(row, _)| is_static_slot(block, row));
            slots.try_for_each(|(row, number)| self.reserve(row.value, number))?;
        } else if let Some((pad, number)) =
            rows.next_if(|(row, _)| row.class() == Class::LandingPad)
        {
            self.instruction(pad, number)?;
        }
        self.probe(block)?;
        for (row, number) in rows.filter(|(row, _)| !is_static_slot(block, row)) {
            match row.class() {
                Class::Terminator => {
                    self.body.steps[first] = heading(self.end(block, row, number)?)
                }
                _ => self.instruction(row, number)?,
            }
        }
        Ok(())
    }

    /// Returns the edges of the block.
    fn end(&mut self, block: u32, row: &Row, number: u32) -> Result<Span> {
        let (first, successors) = (
            self.body.edges.len(),
            self.survey.graph.successors(Block::from_u32(block)),
        );
        if row.value.is(LLVMInvoke) {
            // An exception skips all steps after the call, so what the pad's φs get is computed before it.
            self.connect([block, successors[1].as_u32()], first)?;
            self.instruction(row, number)?;
        }
        (successors.iter()).try_for_each(|next| self.connect([block, next.as_u32()], first))?;
        let last = self.terminator(block, row)?;
        self.push(last);
        Ok(Span::since(first, &self.body.edges))
    }

    fn instruction(&mut self, row: &Row, number: u32) -> Result<()> {
        let is_unused = self.survey.values[number as usize].count == 0;
        if is_unused && (row.is_pure() || row.class() == Class::Load && !row.value.traits().ordered)
        {
            return Ok(());
        }
        let fresh = self.body.classes.len();
        let form = self.evaluate(row)?;
        self.define((number, row.value), form, fresh)
    }

    fn evaluate(&mut self, row: &Row) -> Result<Form> {
        let (own, operands) = (row.value, self.survey.snapshot.operands(row));
        match own.opcode().expect("it is an instruction") {
            LLVMGetElementPtr => self.element_address(own, operands),
            LLVMLoad => self.load_value(own, operands[0]),
            LLVMStore => self.store_value(own, [operands[0], operands[1]]),
            LLVMCall | LLVMInvoke => self.call(own, operands),
            LLVMAlloca => self.allocate(own),
            LLVMLandingPad => self.landing_pad(own),
            LLVMExtractValue | LLVMInsertValue => self.access_member(own, operands),
            LLVMShuffleVector => self.shuffle(own, operands),
            LLVMAtomicRMW => self.modify(own, [operands[0], operands[1]]),
            LLVMAtomicCmpXchg => self.exchange_if(own, operands),
            LLVMFence => {
                let is_total = own.ordering() == Ordering::LLVMAtomicOrderingSequentiallyConsistent;
                self.body.steps.extend(is_total.then_some(Step::Fence));
                Ok(NOTHING)
            }
            opcode if row.is_pure() || opcode == LLVMFreeze => {
                self.operation(opcode, row.predicate, own.ty(), operands)
            }
            opcode => operations::unknown(opcode),
        }
    }
}
