//! Versions, plans and reasons as readable IR.

use std::cell::OnceCell;
use std::fmt::Write;

use alacarte_core::{
    Action, Block, Blocker, Direction, FrameState, Item, Kind, Node, Operand, Operation, Planner,
    Side, Value, Violation,
};
use cranelift_entity::EntityRef;

use crate::edge::Edge;
use crate::view::{View, accessed_type};

#[derive(Debug, thiserror::Error)]
pub enum NoSuchPoint {
    #[error("`{name}` is a phi, and no point is before one; its block starts at {version}:{next}")]
    Phi {
        name: String,
        version: String,
        next: usize,
    },
    #[error("`{name}` is in an unreachable block of `{function}`")]
    Unreachable { name: String, function: String },
    #[error(
        "`{function}` has no point `{name}`; give a number below {size}, an instruction or a block"
    )]
    Unknown {
        name: String,
        function: String,
        size: usize,
    },
}

/// The text of one version, which is made when it is first needed.
pub struct Listing<'a> {
    pub view: &'a View,
    label: String,
    /// The name and text of each value, then of each block.
    texts: OnceCell<Vec<(String, String)>>,
}

impl<'a> Listing<'a> {
    pub fn new(view: &'a View, label: &str) -> Self {
        Self {
            view,
            label: label.to_owned(),
            texts: OnceCell::new(),
        }
    }

    fn texts(&self) -> &[(String, String)] {
        let view = self.view;
        self.texts.get_or_init(|| {
            let values = view.ssa.values().map(|value| view.value(value));
            let blocks = view.ssa.blocks().map(|block| view.block(block).value());
            view.function
                .print_all(&values.chain(blocks).collect::<Vec<_>>())
        })
    }

    /// As an operand, such as `%sum` or `7`.
    pub fn name(&self, value: Value) -> &str {
        &self.texts()[value.index()].0
    }

    pub fn block_name(&self, block: Block) -> &str {
        self.texts()[self.view.ssa.values().len() + block.index()]
            .0
            .trim_start_matches('%')
    }

    /// An instruction on one line and without metadata, or the name of any other value.
    pub fn text(&self, value: Value) -> String {
        let (name, text) = &self.texts()[value.index()];
        let lines: Vec<&str> = text
            .lines()
            .map(str::trim)
            .filter(|line| !line.starts_with("#dbg_"))
            .collect();
        let text = if lines.is_empty() {
            name.clone()
        } else {
            lines.join(" ")
        };
        text.split_once(", !")
            .map_or(text.as_str(), |(bare, _)| bare)
            .to_owned()
    }

    /// See [`View::number`].
    pub fn number(&self, instruction: Value) -> usize {
        self.view.number(instruction)
    }

    /// Finds a point by its number, by the name of its instruction, or by the name of its block.
    pub fn find_point(&self, name: &str) -> Result<Value, NoSuchPoint> {
        let ssa = &self.view.ssa;
        let bare = name.trim_start_matches('%');
        let mut instructions = ssa.values().filter(|&value| ssa.is_instruction(value));
        let found = match name.parse::<usize>() {
            Ok(number) => instructions.nth(number),
            Err(_) => instructions
                .find(|&value| self.name(value).strip_prefix('%') == Some(bare))
                .or_else(|| {
                    ssa.blocks()
                        .find(|&b| self.block_name(b) == bare)
                        .map(|b| ssa.start(b))
                }),
        };
        let (name, function) = (name.to_owned(), self.view.function.name());
        match found {
            Some(point) if ssa.is_point(point) => Ok(point),
            Some(phi) if ssa.kind(phi) == Kind::Phi => Err(NoSuchPoint::Phi {
                name,
                version: self.label.clone(),
                next: self.number(ssa.start(ssa.block(phi))),
            }),
            Some(_) => Err(NoSuchPoint::Unreachable { name, function }),
            None => Err(NoSuchPoint::Unknown {
                name,
                function,
                size: self.view.size().0,
            }),
        }
    }

    /// Each instruction with its number, and what `note` says of it.
    pub fn annotated(&self, mut note: impl FnMut(Value) -> String) -> String {
        let mut text = String::new();
        for block in self.view.ssa.blocks() {
            _ = writeln!(text, "{}:", self.block_name(block));
            for value in self.view.ssa.instructions(block) {
                _ = writeln!(
                    text,
                    "{:5} {} {}",
                    self.number(value),
                    note(value),
                    self.text(value)
                );
            }
        }
        text
    }

    /// A column of a menu: where `value` lands in `target` if it is a point, or why it does not.
    pub fn landing(
        &self,
        value: Value,
        target: &Listing,
        plan: impl FnOnce(Value) -> Result<FrameState, Blocker>,
    ) -> String {
        let outcome = match self.view.ssa.is_point(value).then(|| plan(value)) {
            Some(Ok(plan)) => match (target.number(plan.frame.landing.value), plan.steps.len()) {
                (landing, 0) => format!("-> {landing}"),
                (landing, steps) => format!("-> {landing} +{steps}"),
            },
            Some(Err(blocker)) => blocker.name().to_owned(),
            None => String::new(),
        };
        format!("{outcome:14}")
    }

    /// Such as `base:12 (%sum = add i32 %a, %b)`.
    pub fn place(&self, instruction: Value) -> String {
        format!(
            "{}:{} ({})",
            self.label,
            self.number(instruction),
            self.text(instruction)
        )
    }
}

/// The text of all the versions that a plan can mention.
pub struct Listings<'a>(pub Vec<Listing<'a>>);

impl<'a> Listings<'a> {
    /// Base, then opt.
    pub fn of(edge: &'a Edge) -> Self {
        Self(vec![
            Listing::new(&edge.base, "base"),
            Listing::new(&edge.opt, "opt"),
        ])
    }

    /// Of the listings of one edge.
    pub fn side(&self, side: Side) -> &Listing<'a> {
        &self.0[side as usize]
    }

    /// The source of `planner`, with each point's number and its landing point or reason.
    pub fn menu(&self, planner: &mut Planner<'_>, direction: Direction) -> String {
        let (source, target) = (self.side(direction.source()), self.side(direction.target()));
        source
            .annotated(|value| source.landing(value, target, |point| planner.plan(point).cloned()))
    }

    fn listing(&self, item: Item) -> &Listing<'a> {
        let found = self
            .0
            .iter()
            .find(|listing| listing.view.ssa.version() == item.version);
        found.expect("a plan mentions only the versions on its route")
    }

    pub fn reason(&self, blocker: Blocker) -> String {
        let Some(item) = blocker.item() else {
            return blocker.explanation().to_owned();
        };
        let listing = self.listing(item);
        format!(
            "{}: {} in {}",
            blocker.explanation(),
            listing.text(item.value),
            listing.label
        )
    }

    pub fn violation(&self, violation: Violation) -> String {
        violation.describe(|item| {
            let listing = self.listing(item);
            format!("`{}` of {}", listing.text(item.value), listing.label)
        })
    }

    /// The compensation code, one instruction a line. Step `n` defines `%comp.n`.
    pub fn compensation(&self, plan: &FrameState) -> Vec<String> {
        let step_text = |(index, step): (usize, &alacarte_core::Step)| {
            let operands: Vec<String> = step
                .operands
                .iter()
                .map(|&o| self.operand(plan, o))
                .collect();
            let (Operation::Run(like) | Operation::LoadLike(like)) = step.operation;
            let listing = self.listing(like);
            let instruction = listing.view.value(like.value);
            if step.operation == Operation::LoadLike(like) {
                let ty = accessed_type(instruction).print();
                return format!("%comp.{index} = load {ty}, ptr {}", operands[0]);
            }
            let text = listing.text(like.value);
            let definition = format!("{} = ", listing.name(like.value));
            let olds = listing
                .view
                .ssa
                .operands(like.value)
                .iter()
                .map(|&old| listing.name(old));
            let body = substitute(
                text.strip_prefix(&definition).unwrap_or(&text),
                olds.zip(&operands),
            );
            if instruction.ty().is_void() {
                body
            } else {
                format!("%comp.{index} = {body}")
            }
        };
        plan.steps.iter().enumerate().map(step_text).collect()
    }

    /// Each live value of the target, with what it gets.
    pub fn bindings(&self, plan: &FrameState) -> Vec<(&str, String)> {
        let mut bindings = plan.frame.bindings.clone();
        bindings.sort_by_key(|&(value, _)| value);
        let target = self.listing(plan.frame.landing);
        bindings
            .into_iter()
            .map(|(value, operand)| (target.name(value), self.operand(plan, operand)))
            .collect()
    }

    pub fn keep_set(&self, plan: &FrameState) -> Vec<&str> {
        plan.keep
            .iter()
            .map(|&value| self.listing(plan.point).name(value))
            .collect()
    }

    pub fn plan(&self, plan: &FrameState) -> String {
        self.plan_between(
            plan,
            self.listing(plan.point),
            self.listing(plan.frame.landing),
        )
    }

    /// For a source and a target that may be the same code under two labels.
    pub fn plan_between(&self, plan: &FrameState, source: &Listing, target: &Listing) -> String {
        let (from, to) = (
            source.place(plan.point.value),
            target.place(plan.frame.landing.value),
        );
        let mut text = format!("from {from}\nto   {to}\n");
        if !plan.keep.is_empty() {
            _ = writeln!(text, "keep {}", self.keep_set(plan).join(", "));
        }
        for line in self.compensation(plan) {
            _ = writeln!(text, "  {line}");
        }
        let bindings = self
            .bindings(plan)
            .into_iter()
            .map(|(name, value)| match name == value {
                true => value,
                false => format!("{name} := {value}"),
            });
        _ = writeln!(
            text,
            "  resume({})",
            bindings.collect::<Vec<_>>().join(", ")
        );
        text
    }

    pub fn operand(&self, plan: &FrameState, operand: Operand) -> String {
        match operand {
            Operand::Source(value) => self.listing(plan.point).name(value).to_owned(),
            Operand::Step(step) => format!("%comp.{step}"),
            Operand::Constant(item) => self.listing(item).name(item.value).to_owned(),
            Operand::Arbitrary => "anything".to_owned(),
        }
    }

    /// An entry of the action log of `edge`, in the paper's notation.
    pub fn action(&self, edge: &Edge, action: Action) -> String {
        let text = |node: Node| {
            edge.item(node)
                .map_or_else(|| node.to_string(), |i| self.listing(i).text(i.value))
        };
        let name = |node: Node| {
            edge.item(node).map_or_else(
                || node.to_string(),
                |i| self.listing(i).name(i.value).into(),
            )
        };
        match action {
            Action::Add { node, .. } => format!("add({})", text(node)),
            Action::Delete { node, .. } => format!("delete({})", text(node)),
            Action::Hoist { node } => format!("hoist({})", text(node)),
            Action::Sink { node } => format!("sink({})", text(node)),
            Action::Replace { node, old, new } => {
                format!("replace({}; {}, {})", text(node), name(old), name(new))
            }
            Action::ReplaceAll { old, new, .. } => {
                format!("replaceAll({}, {})", name(old), name(new))
            }
        }
    }
}

/// Replaces the local names in the text of an instruction, which appear in operand order.
fn substitute<'t>(mut text: &str, names: impl Iterator<Item = (&'t str, &'t String)>) -> String {
    let mut result = String::new();
    for (old, new) in names.filter(|(old, _)| old.starts_with('%')) {
        let ends_word = |&(at, _): &(usize, &str)| {
            text[at + old.len()..]
                .chars()
                .next()
                .is_none_or(|c| ", )".contains(c))
        };
        if let Some((at, _)) = text.match_indices(old).find(ends_word) {
            result += &text[..at];
            result += new;
            text = &text[at + old.len()..];
        }
    }
    result + text
}
