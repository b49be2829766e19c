//! Blocks, their φs and their ends.

use alacarte_ir::{self as ir, Class, Opcode::*, Row};

use super::operations::unknown;
use super::shapes::{Shape, WORD, fields};
use super::state::{Form, Lowering, Operands};
use crate::request::{Result, Symbol, Way, rare};
use crate::steps::{Edge, Operand, Span, Step, Target};
use crate::unwind::Handlers;

impl Lowering<'_, '_> {
    /// An edge assigns a φ before the φ's own block is lowered.
    pub fn declare_phis(&mut self, block: u32) -> Result<()> {
        let start = self.body.classes.len();
        for (row, number) in self
            .survey
            .rows(block)
            .take_while(|(row, _)| row.class() == Class::Phi)
        {
            let shapes = fields(self.module, row.value.ty())?;
            let fresh =
                |&(shape, _): &(Shape, u64)| Operand::Temporary(self.temporary(shape.class()));
            let parts: Operands = shapes.iter().map(fresh).collect();
            let form = self.gather(row.value.ty(), &parts);
            self.forms[number as usize] = form;
            self.note_crossing(number, form);
        }
        self.phis[block as usize] = Span::since(start, &self.body.classes);
        Ok(())
    }

    /// What the probes add to the start of a block.
    pub fn probe(&mut self, block: u32) -> Result<()> {
        let contents = &self.survey.blocks[block as usize];
        if let Some(&way) = self.probes.exits.get(&contents.block) {
            let continuation = match way {
                Way::Cell(cell) => {
                    let cell = self.pointed_to(Operand::Number(cell));
                    self.load(WORD, cell)
                }
                Way::Lookup { function, data } => self.call_plainly(
                    Target::At(Operand::Number(function)),
                    &[(WORD, Operand::Number(data))],
                    &[WORD],
                )?[0],
            };
            self.push(Step::Leave(continuation));
            self.body.exits.push(block);
        }
        if let Some(&counter) = self.probes.counters.get(&contents.block) {
            self.push(Step::Count(counter));
        }
        // A continuation gets all that the IR uses, even if no step does.
        let imports = &self.survey.imports[contents.imports.clone()];
        for &import in imports.iter().take_while(|_| !self.probes.exits.is_empty()) {
            if let form @ (Form::Operand(_) | Form::Parts(_)) = self.forms[import as usize] {
                let kept = self.spread(form).into_iter().filter_map(Operand::temporary);
                self.body.steps.extend(kept.map(Step::Keep));
            }
        }
        Ok(())
    }

    /// Makes the edge from `block` to `next`, unless that is among the edges from `first` on.
    pub fn connect(&mut self, [block, next]: [u32; 2], first: usize) -> Result<()> {
        if self.edge_to[next as usize].is_some_and(|edge| edge as usize >= first) {
            return Ok(());
        }
        let start = self.body.moves.len();
        for merge in self.survey.merges(block, next) {
            if let Form::Operand(Operand::Temporary(phi)) = self.forms[merge.phi as usize]
                && let Form::Operand(value) = self.form(merge.value)?
            {
                self.body.moves.push((phi, value));
                continue;
            }
            let phis = self
                .spread(self.forms[merge.phi as usize])
                .into_iter()
                .filter_map(Operand::temporary);
            let values = self.operands(merge.value)?;
            self.body.moves.extend(phis.zip(values));
        }
        self.edge_to[next as usize] = Some(self.body.edges.len() as u32);
        self.body.edges.push(Edge {
            block: next,
            moves: Span::since(start, &self.body.moves),
        });
        Ok(())
    }

    /// The last step of a block that has been [connected](Self::connect).
    pub fn terminator(&mut self, block: u32, row: &Row) -> Result<Step> {
        let (last, operands) = (row.value, self.survey.snapshot.operands(row));
        let successors = self
            .survey
            .graph
            .successors(alacarte_cfg::Block::from_u32(block));
        let edge = |this: &Self, index: usize| {
            this.edge_to[successors[index].as_u32() as usize].expect("it is connected")
        };
        Ok(match last.opcode().expect("it is an instruction") {
            LLVMRet => self.give_back(operands.first().copied())?,
            LLVMBr if row.is_jump() => Step::Jump(edge(self, 0)),
            LLVMBr => Step::Branch(self.test(operands[0])?, edge(self, 0), edge(self, 1)),
            LLVMSwitch => {
                let ((_, value), start) = (self.shaped(operands[0])?, self.body.cases.len());
                for index in 1..successors.len() {
                    let case = last
                        .case_value(index as u32)
                        .as_integer()
                        .expect("it is as wide as the value");
                    self.body.cases.push((case, edge(self, index)));
                }
                Step::Switch {
                    value,
                    cases: Span::since(start, &self.body.cases),
                    default: edge(self, 0),
                }
            }
            LLVMInvoke => Step::Land {
                normal: edge(self, 0),
                pad: edge(self, 1),
                action: self.action(successors[1].as_u32())?,
            },
            LLVMResume => {
                let exception = self
                    .operands(operands[0])?
                    .first()
                    .map(|&first| (WORD, first));
                self.call_library("_Unwind_Resume", exception.as_slice(), &[])?;
                Step::Trap
            }
            LLVMUnreachable => Step::Trap,
            opcode => return unknown(opcode),
        })
    }

    pub fn selector(&mut self, ty: ir::Value) -> Result<i64> {
        let symbol = if ty == ty.ty().zero() {
            Symbol::At(0)
        } else {
            self.symbol(ty)?
        };
        Ok(self.body.handlers.selector(symbol))
    }

    fn action(&mut self, block: u32) -> Result<u32> {
        if let Some(&known) = self.actions.get(&block) {
            return Ok(known);
        }
        let pad = self
            .survey
            .rows(block)
            .find(|(row, _)| row.class() == Class::LandingPad);
        let (Some((pad, _)), Some(personality)) = (pad, self.function.personality()) else {
            return rare("Windows exception pads");
        };
        self.body.handlers.personality = Some(self.symbol(personality)?);
        let mut selectors = Vec::new();
        for &clause in self.survey.snapshot.operands(pad) {
            selectors.push(match clause.ty().is_array() {
                false => self.selector(clause)?,
                true if clause.ty().element_and_count().1 == 0 => Handlers::NOTHING,
                true => return rare("an exception specification"),
            });
        }
        selectors.extend(pad.value.is_cleanup().then_some(Handlers::CLEANUP));
        let action = self.body.handlers.action(&selectors);
        self.actions.insert(block, action);
        Ok(action)
    }

    pub fn landing_pad(&mut self, pad: ir::Value) -> Result<Form> {
        let shapes: Vec<Shape> = fields(self.module, pad.ty())?
            .iter()
            .map(|field| field.0)
            .collect();
        let caught = self.receive(&shapes)?;
        Ok(self.gather(pad.ty(), &caught))
    }
}
