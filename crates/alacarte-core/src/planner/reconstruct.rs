//! `reconstruct`: obtains a value of the target from what the source has at hand.
//!
//! Only instructions of the target that dominate the landing point are ever redone, and on the
//! very operands that the target would have given them. So a division in compensation code traps
//! only where the target would have trapped already.
//!
//! A recipe refers only to values that dominate its own, so it does not matter in which order they
//! are asked for. It is chosen first and emitted afterwards, so that failed attempts leave no steps
//! behind.

use cranelift_entity::EntityRef;
use smallvec::smallvec;

use super::dependencies::Input;
use super::recipe::{Memo, Recipe};
use super::{Planner, Strategy};
use crate::history::Origin;
use crate::mapping::Side;
use crate::recursion::with_stack;
use crate::ssa::{Kind, Value};
use crate::state::{Blocker, Operand, Operation, Step};

impl Planner<'_> {
    pub(super) fn reconstruct(&mut self, value: Value) -> Result<Operand, Blocker> {
        if self.wanted.is_some() {
            self.choose(value, self.strategy >= Strategy::Avail)?;
            self.wanted.get_or_insert_default().push(value);
            return Ok(Operand::Arbitrary);
        }
        // By far the commonest case, and cheaper than remembering it.
        if let Some(stand_in) = self.find_stand_in(value, false)
            && !self.target.effects(value).intransferable
        {
            return Ok(self.take(stand_in));
        }
        self.choose(value, self.strategy >= Strategy::Avail)?;
        Ok(self.emit(value))
    }

    /// The best recipe that the strategy allows for an instruction or an argument.
    pub(super) fn recipe(&mut self, value: Value) -> Result<Recipe, Blocker> {
        match self.recipe_at(value, false) {
            Err(_) if self.strategy >= Strategy::Avail => self.recipe_at(value, true),
            without_keeping => without_keeping,
        }
    }

    /// All that the recipes of other values know about this one's.
    pub(super) fn outcomes(&self, value: Value) -> [Option<Result<(), Blocker>>; 2] {
        let recipes = self.memos[value.index()].recipes;
        recipes.map(|recipe| Some(recipe?.map(drop)))
    }

    /// Drops the recipes of `value`, and returns their outcomes.
    pub(super) fn forget(&mut self, value: Value) -> [Option<Result<(), Blocker>>; 2] {
        let outcomes = self.outcomes(value);
        self.memos[value.index()].recipes = [None; 2];
        outcomes
    }

    /// Makes the recipe of `value` depend on all that `work` looks at.
    pub(super) fn on_behalf_of<R>(&mut self, value: Value, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.dependencies.get_mut().reader.replace(value);
        let result = work(self);
        self.dependencies.get_mut().reader = outer;
        result
    }

    pub(super) fn depend_on(&self, input: Input) {
        self.dependencies.borrow_mut().note(input);
    }

    /// Finds a recipe for `value` and for all that it depends on. One that keeps nothing alive wins.
    fn choose(&mut self, value: Value, may_keep: bool) -> Result<(), Blocker> {
        if self.target.is_constant(value) {
            return Ok(());
        }
        self.depend_on(Input::Target(value));
        with_stack(|| match may_keep {
            true => self.recipe(value).map(drop),
            false => self.recipe_at(value, false).map(drop),
        })
    }

    fn recipe_at(&mut self, value: Value, may_keep: bool) -> Result<Recipe, Blocker> {
        let memo = &mut self.memos[value.index()];
        if memo.stamp != self.stamp {
            *memo = Memo {
                stamp: self.stamp,
                ..Memo::default()
            };
        }
        let level = usize::from(may_keep);
        memo.recipes[level].unwrap_or_else(|| {
            let recipe = self.on_behalf_of(value, |this| this.find_recipe(value, may_keep));
            *self.memos[value.index()].recipes[level].insert(recipe)
        })
    }

    fn find_recipe(&mut self, value: Value, may_keep: bool) -> Result<Recipe, Blocker> {
        let (pair, target, to) = (self.pair, self.target, self.from.other());
        let item = pair.item(to, value);
        if target.effects(value).intransferable {
            return Err(Blocker::Intransferable(item));
        }
        if let Some(stand_in) = self.find_stand_in(value, may_keep) {
            return Ok(Recipe::Take(stand_in));
        }
        let own = match target.kind(value) {
            Kind::Pure => self.redo(value, may_keep),
            // No version that lacks a stack slot has stored to it, so a new one is as good.
            Kind::StaticAlloca if pair.lockstep.twin(to, value).is_none() => Ok(Recipe::Redo),
            Kind::Phi => match pair.equalities.merged(to, value) {
                Some(merged) if self.strategy >= Strategy::LiveOpt => {
                    self.choose(merged, may_keep).map(|()| Recipe::Same(merged))
                }
                _ => self
                    .fetchable(value, may_keep)
                    .map(|(address, like)| Recipe::Fetch(address, like))
                    .ok_or(Blocker::Lost(item)),
            },
            Kind::Load if self.strategy < Strategy::Full => Err(Blocker::Load(item)),
            Kind::Load => self.redo(value, may_keep).and_then(|recipe| {
                self.may_reload(value)
                    .then_some(recipe)
                    .ok_or(Blocker::Clobbered(item))
            }),
            Kind::Call => Err(Blocker::Call(item)),
            _ => Err(Blocker::Lost(item)),
        };
        own.or_else(|blocker| {
            self.find_congruent(value, may_keep)
                .map(Recipe::Same)
                .ok_or(blocker)
        })
    }

    fn redo(&mut self, instruction: Value, may_keep: bool) -> Result<Recipe, Blocker> {
        for &operand in self.target.operands(instruction) {
            self.choose(operand, may_keep)?;
        }
        Ok(Recipe::Redo)
    }

    /// An earlier value of base that opt merged with `value`.
    fn find_congruent(&mut self, value: Value, may_keep: bool) -> Option<Value> {
        if self.from != Side::Opt
            || self.strategy < Strategy::LiveOpt
            || !self.target.is_instruction(value)
        {
            return None;
        }
        let (equalities, target) = (&self.pair.equalities, self.target);
        equalities
            .stand_ins(Side::Base, value)
            .iter()
            .filter_map(|merged| equalities.stand_ins(Side::Opt, merged.value).first())
            .map(|congruent| congruent.value)
            .filter(|&congruent| congruent != value && target.is_available(congruent, value))
            .find(|&congruent| self.choose(congruent, may_keep).is_ok())
    }

    /// A value or constant of the source that equals `value` here and now.
    pub(super) fn find_stand_in(&self, value: Value, may_keep: bool) -> Option<Value> {
        if self.from == Side::Base
            && self.strategy > Strategy::Live
            && let Some(crowd) = self.pair.equalities.crowd(value)
            && crowd.len() > self.source_live.values().len()
        {
            return self.find_in_crowd(value, may_keep);
        }
        let stand_ins = self
            .pair
            .equalities
            .stand_ins(self.from.other(), value)
            .iter();
        let mut candidates = stand_ins
            .take_while(|stand_in| {
                stand_in.origin == Origin::Twin || self.strategy > Strategy::Live
            })
            .filter_map(|stand_in| self.before_edge(stand_in.value));
        if may_keep {
            candidates
                .min_by_key(|&v| !self.is_at_hand(v, false) as u8 + !self.is_at_hand(v, true) as u8)
                .filter(|&candidate| self.is_at_hand(candidate, true))
        } else {
            candidates.find(|&candidate| self.is_at_hand(candidate, false))
        }
    }

    /// Makes the same choice by going through the live values, which are fewer.
    fn find_in_crowd(&self, value: Value, may_keep: bool) -> Option<Value> {
        let equalities = &self.pair.equalities;
        let crowd = equalities.stand_ins(Side::Opt, value);
        if self.is_at_hand(crowd[0].value, false) {
            return Some(crowd[0].value);
        }
        self.depend_on(Input::Crowd(value));
        let live = self
            .source_live
            .values()
            .iter()
            .filter(|&&v| self.is_live(v));
        let mut members = crowd.iter().map(|member| member.value);
        match live.filter_map(|&v| equalities.place(value, v)).min() {
            Some(place) => Some(crowd[place].value),
            None if may_keep => {
                members.find(|&v| self.source.is_available(v, self.plan.point.value))
            }
            None => None,
        }
    }

    /// For a landing on an edge: the value at the point that will be `value` at the edge's end.
    fn before_edge(&self, mut value: Value) -> Option<Value> {
        let path = self
            .landing
            .as_ref()
            .map_or(&[][..], |landing| &landing.path);
        let Some(&end) = path.last() else {
            return Some(value);
        };
        let source = self.source;
        self.depend_on(Input::Source(value));
        if !source.is_available(value, source.start(end)) {
            return None;
        }
        for edge in path.windows(2).rev() {
            if source.is_instruction(value) && source.block(value) == edge[1] {
                if source.kind(value) != Kind::Phi {
                    return None;
                }
                value = source.incoming_from(value, edge[0])?;
                self.depend_on(Input::Source(value));
            }
        }
        Some(value)
    }

    pub(super) fn is_at_hand(&self, value: Value, may_keep: bool) -> bool {
        if self.source.is_constant(value) {
            return true;
        }
        self.depend_on(Input::Source(value));
        self.is_live(value)
            || self.source.kind(value) == Kind::Argument && self.strategy >= Strategy::LiveOpt
            || may_keep && self.source.is_available(value, self.plan.point.value)
    }

    /// Under `full`, an earlier transition may have left anything in a value that does not matter.
    fn is_live(&self, value: Value) -> bool {
        self.source_live.contains(value)
            && (self.strategy < Strategy::Full || self.source.matters(value))
    }

    pub(super) fn emitted(&self, value: Value) -> Option<Operand> {
        let memo = &self.memos[value.index()];
        memo.emitted.filter(|_| memo.stamp == self.stamp)
    }

    fn emit(&mut self, value: Value) -> Operand {
        let item = self.pair.item(self.from.other(), value);
        if self.target.is_constant(value) {
            return Operand::Constant(item);
        }
        if let Some(operand) = self.emitted(value) {
            return operand;
        }
        let recipes = self.memos[value.index()].recipes;
        let recipe = recipes.into_iter().find_map(|recipe| recipe?.ok());
        let operand =
            with_stack(
                || match recipe.expect("a recipe is chosen before it is emitted") {
                    Recipe::Take(stand_in) => self.take(stand_in),
                    Recipe::Same(other) => self.emit(other),
                    Recipe::Redo => {
                        let operands = self
                            .target
                            .operands(value)
                            .iter()
                            .map(|&v| self.emit(v))
                            .collect();
                        self.push(Step {
                            operation: Operation::Run(item),
                            operands,
                        })
                    }
                    Recipe::Fetch(address, like) => {
                        let address = self.compute_in_source(address);
                        let operation = Operation::LoadLike(like);
                        self.push(Step {
                            operation,
                            operands: smallvec![address],
                        })
                    }
                },
            );
        self.memos[value.index()].emitted = Some(operand);
        operand
    }

    /// Reads a value of the source, which joins the keep set if it is dead.
    pub(super) fn take(&mut self, value: Value) -> Operand {
        if self.must_keep(value) && !std::mem::replace(&mut self.kept[value.index()], true) {
            self.plan.keep.push(value);
        }
        self.operand(value)
    }

    pub(super) fn must_keep(&self, value: Value) -> bool {
        !self.source.is_constant(value) && !self.is_live(value)
    }

    pub(super) fn operand(&self, value: Value) -> Operand {
        if self.source.is_constant(value) {
            Operand::Constant(self.pair.item(self.from, value))
        } else {
            Operand::Source(value)
        }
    }

    pub(super) fn push(&mut self, step: Step) -> Operand {
        self.plan.steps.push(step);
        Operand::Step(self.plan.steps.len() as u32 - 1)
    }
}
