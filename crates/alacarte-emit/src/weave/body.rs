//! Emits the one body that holds all versions.

use std::mem::offset_of;

use alacarte_core::{Block, Kind, Value};
use alacarte_ir::{self as ir, Builder, Opcode, Predicate};
use alacarte_observe::{View, type_id};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::Weave;
use super::frame::{Area, Header};
use crate::copy::{BlockCopier, empty_copy};

/// How the body talks to its runtime. Addresses are in this process.
#[derive(Clone, Copy)]
pub struct Probe {
    /// `u32 (context, frame)`: sets the clock and returns the version to start in.
    pub enter: usize,
    /// `u32 (context, frame)`: may make transitions, and returns the site to go on from.
    pub divert: usize,
    pub context: usize,
    /// If given, a byte for each site that says whether to call `divert` there, and the clock runs
    /// down by the instructions run. Otherwise it runs down by one at each site that has a
    /// transition, and `divert` is called once it is negative.
    pub armed: Option<usize>,
}

/// A block with very many edges makes code generation quadratic, so sites are dealt with in groups.
const GROUP: u32 = 64;

impl Weave {
    /// Gives the body to `function`, a declaration with the root's type in the root's module.
    pub fn emit_body(&self, function: ir::Value, probe: Probe) {
        let builder = Builder::new(function.module());
        let types = builder.types;
        let root = self.tree.view(0).function;
        root.personality()
            .inspect(|&personality| function.set_personality(personality));
        let frame = builder
            .at_end(function.append_block(""))
            .stack_slot(types.bytes(self.layout.size));
        frame.set_alignment(self.layout.alignment);
        for &(ty, offset) in &self.layout.type_ids {
            builder.store(type_id(&builder, ty), builder.offset(frame, offset));
        }
        let call = |callee| {
            builder.call(
                types.int(32),
                types.address(callee),
                &[types.address(probe.context), frame],
            )
        };
        let nowhere = builder.new_block("");
        let start = builder.switch(call(probe.enter), nowhere);
        builder.at_end(nowhere).unreachable();

        let (divert, resume) = (builder.new_block(""), builder.new_block(""));
        let site_field = || builder.offset(frame, offset_of!(Header, site) as u64);
        builder
            .at_end(divert)
            .store(call(probe.divert), site_field());
        builder.jump(resume);
        let site = builder.at_end(resume).load(types.int(32), site_field());
        let by_group = builder.switch(
            builder.binary(Opcode::LLVMUDiv, site, types.i32(GROUP)),
            nowhere,
        );
        let mut labels = Vec::new();
        for (group, sites) in (0..).zip(self.sites.chunks(GROUP as usize)) {
            let (gather, scatter, beyond) = (
                builder.new_block(""),
                builder.new_block(""),
                builder.new_block(""),
            );
            builder.at_end(gather).jump(divert);
            builder.at_end(beyond).unreachable();
            by_group.add_case(types.i32(group), scatter);
            builder.at_end(scatter);
            let by_site = builder.switch(builder.load(types.int(32), site_field()), beyond);
            for (index, site) in (group * GROUP..).zip(sites) {
                let label = builder.new_block("");
                by_site.add_case(types.i32(index), label);
                labels.push((
                    (site.version, site.point),
                    Label {
                        index,
                        block: label,
                        divert: site.landing.map(|_| gather),
                    },
                ));
            }
        }
        let labels = labels.into_iter().collect();

        for (version, view) in self.tree.views().into_iter().enumerate() {
            let area = &self.layout.areas[version];
            let mut copier = Copier {
                builder: &builder,
                view,
                version,
                area,
                frame,
                probe,
                labels: &labels,
                copies: SecondaryMap::new(),
                local: FxHashMap::default(),
            };
            start.add_case(types.i32(version as u32), copier.copy_version());
        }
    }
}

struct Label {
    index: u32,
    block: ir::Block,
    /// Where to go to call the runtime, if the site has a transition.
    divert: Option<ir::Block>,
}

struct Copier<'a> {
    builder: &'a Builder,
    view: &'a View,
    version: usize,
    area: &'a Area,
    frame: ir::Value,
    probe: Probe,
    labels: &'a FxHashMap<(usize, Value), Label>,
    copies: SecondaryMap<Block, Option<ir::Block>>,
    /// The values that are known since the last label.
    local: FxHashMap<Value, ir::Value>,
}

impl Copier<'_> {
    fn copy_version(&mut self) -> ir::Block {
        let (builder, ssa) = (self.builder, &*self.view.ssa);
        let blocks = ssa.dominance().reverse_postorder();
        blocks
            .iter()
            .for_each(|&block| self.copies[block] = Some(empty_copy(builder, self.view, block)));
        blocks.iter().for_each(|&block| self.copy_block(block));
        self.destination(ssa.entry())
    }

    fn copy_block(&mut self, block: Block) {
        let (builder, view, ssa) = (self.builder, self.view, &*self.view.ssa);
        let copy = self.destination(block);
        self.local.clear();
        copy.move_after(builder.block());
        self.enter(block, copy);
        if block == ssa.entry() {
            ssa.arguments()
                .zip(copy.function().arguments())
                .for_each(|(value, new)| self.define(value, new));
        }
        if self.probe.armed.is_some() {
            self.run_clock(ssa.body(block).count() as u64);
        }
        for value in ssa.body(block) {
            self.label(value);
            let original = view.value(value);
            match ssa.kind(value) {
                Kind::Terminator => self.copy_terminator(block),
                Kind::StaticAlloca => {
                    self.define(value, builder.offset(self.frame, self.area.storage[value]))
                }
                Kind::Call if original.calls_intrinsic("lifetime.") => {}
                _ => {
                    let copy = builder.insert(self.copy(original), "");
                    copy.drop_poison_flags();
                    // Nothing may follow such a call but its return.
                    if copy.is_musttail() || ssa.effects(value).ends_frame {
                        self.local.insert(value, copy);
                    } else {
                        self.define(value, copy);
                    }
                }
            }
        }
    }

    fn run_clock(&self, ticks: u64) -> ir::Value {
        let builder = self.builder;
        let clock = builder.offset(self.frame, offset_of!(Header, clock) as u64);
        let left = builder.binary(
            Opcode::LLVMSub,
            builder.load(builder.types.int(64), clock),
            builder.types.i64(ticks),
        );
        builder.store(left, clock);
        left
    }

    /// If `point` is a site: tests whether to call the runtime, and starts the site's block.
    fn label(&mut self, point: Value) {
        let Some(label) = self.labels.get(&(self.version, point)) else {
            return;
        };
        let (builder, types) = (self.builder, self.builder.types);
        match label.divert {
            Some(divert) => {
                builder.store(
                    types.i32(label.index),
                    builder.offset(self.frame, offset_of!(Header, site) as u64),
                );
                let is_due = match self.probe.armed {
                    Some(armed) => builder.is_nonzero(
                        builder.load(types.int(8), types.address(armed + label.index as usize)),
                    ),
                    None => builder.compare(Predicate::LLVMIntSLT, self.run_clock(1), types.i64(0)),
                };
                builder.branch(is_due, divert, label.block)
            }
            None => builder.jump(label.block),
        };
        label.block.move_after(builder.block());
        builder.at_end(label.block);
        self.local.clear();
    }
}

impl<'a> BlockCopier<'a> for Copier<'a> {
    fn builder(&self) -> &'a Builder {
        self.builder
    }

    fn view(&self) -> &'a View {
        self.view
    }

    fn destination(&mut self, successor: Block) -> ir::Block {
        self.copies[successor].expect("each reachable block has a copy")
    }

    fn read(&mut self, value: Value) -> ir::Value {
        let original = self.view.value(value);
        *self.local.entry(value).or_insert_with(|| {
            let slot = self.area.slots[value].expect("a value that is used has a place");
            self.builder
                .load(original.ty(), self.builder.offset(self.frame, slot))
        })
    }

    fn define(&mut self, value: Value, new: ir::Value) {
        let builder = self.builder;
        self.local.insert(value, new);
        if let Some(slot) = self.area.slots[value] {
            builder.store(new, builder.offset(self.frame, slot));
        }
        if let Some(flag) = self.area.flag_of[value] {
            builder.store(
                builder.types.int(8).integer(1),
                builder.offset(self.frame, flag),
            );
        }
    }
}
