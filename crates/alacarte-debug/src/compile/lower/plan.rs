//! Decides the fate of each variable, the user's own first, while the budget lasts.

use alacarte_core::Value;
use alacarte_ir::{self as ir, DebugLoc, Opcode};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::budget::{Bill, Budget};
use super::keep::{Keeping, Need};
use crate::analysis::address::split;
use crate::analysis::history::History;
use crate::analysis::marker::{is_piece, is_shadow};
use crate::analysis::scalar::bits;
use crate::analysis::scopes::frame_depth;
use crate::analysis::timeline::{EventKind, Given, Instance, Timeline};
use crate::analysis::view::View;

pub struct Plan {
    /// A variable without one is not shown.
    pub fates: FxHashMap<Instance, Fate>,
    pub shadows: Vec<Shadow>,
    pub assignments: SecondaryMap<Instance, Vec<(Value, Given)>>,
}

pub enum Fate {
    /// Each observation gets the variable's place at the time.
    Followed(History, Keeping),
    /// Each assignment is stored, so the variable is in its home throughout its scope.
    Resident,
    /// It is located in memory that the program keeps up to date, at this offset from a slot.
    Fixed(ir::Value, u64),
}

pub struct Shadow {
    pub slot: ir::Value,
    /// With their offsets.
    pub pieces: Vec<(Instance, u64)>,
}

/// Following takes time for each variable at each observation. Beyond this much of that for each
/// instruction, the variables with the largest scopes become resident.
const EFFORT: usize = 8;
const LEAST_EFFORT: usize = 200_000;
/// So does one that no loop assigns, if it has more observations than this.
const LONGEST_SPAN: usize = 2000;

/// Variables that share their fate: one, or the pieces of a shadow.
struct Group {
    members: Vec<Instance>,
    need: Need,
}

impl Plan {
    pub fn new(view: &View, timeline: &Timeline, mut budget: Budget) -> Self {
        let mut plan = Self {
            fates: FxHashMap::default(),
            shadows: shadows(view, timeline),
            assignments: SecondaryMap::new(),
        };
        for event in timeline.events.values().flatten() {
            if let EventKind::Assign(instance, given) = event.kind {
                plan.assignments[instance].push((event.at, given));
            }
        }
        for (instance, _) in timeline
            .instances
            .iter()
            .filter(|(_, data)| data.is_located)
        {
            let fixed = plan
                .fixed_address(instance)
                .filter(|&(slot, _)| !is_shadow(slot));
            plan.fates
                .extend(fixed.map(|(slot, offset)| (instance, Fate::Fixed(slot, offset))));
        }
        let groups = plan.groups(timeline);
        let followed = plan.choose_followed(view, timeline, &groups);
        for (index, Group { members, need }) in groups.into_iter().enumerate() {
            if followed.contains(&index) {
                let histories: Vec<_> = members
                    .iter()
                    .map(|&each| History::new(view, timeline, each))
                    .collect();
                let keepings = Keeping::of_all(view, timeline, &histories, need, &mut budget);
                let fates = histories
                    .into_iter()
                    .zip(keepings)
                    .map(|(history, keeping)| Fate::Followed(history, keeping));
                plan.fates.extend(members.into_iter().zip(fates));
            } else if plan.pays_residence(view, &members, &mut budget) {
                plan.fates
                    .extend(members.into_iter().map(|each| (each, Fate::Resident)));
            }
        }
        plan
    }

    /// The slot and the offset that are all that a variable is ever given.
    pub fn fixed_address(&self, instance: Instance) -> Option<(ir::Value, u64)> {
        let mut addresses = self.assignments[instance]
            .iter()
            .map(|&(_, given)| match given {
                Given::Value(address) => Some(split(address)),
                _ => None,
            });
        let (slot, offset) = addresses.next()??;
        let is_fixed = (slot.is_static_alloca() || slot.is_copy())
            && addresses.all(|each| each == Some((slot, offset)));
        is_fixed.then_some((slot, offset))
    }

    /// The shadows into which a variable may point.
    pub fn targets(&self, instance: Instance) -> impl Iterator<Item = ir::Value> {
        let origins = self.assignments[instance]
            .iter()
            .flat_map(|&(_, given)| match given {
                Given::Value(value) if value.is(Opcode::LLVMPtrToInt) => value.operand(0).origins(),
                Given::Value(value) => value.origins(),
                _ => Vec::new(),
            });
        origins.filter(|&origin| is_shadow(origin))
    }

    /// In the order in which they draw on the budget.
    fn groups(&self, timeline: &Timeline) -> Vec<Group> {
        let is_word = |instance: Instance| {
            let mut values = self.assignments[instance].iter();
            values.all(
                |(_, given)| !matches!(given, Given::Value(value) if bits(value.ty()).is_none()),
            )
        };
        let (mut groups, mut pointed_to) = (Vec::new(), FxHashSet::default());
        for (instance, data) in &timeline.instances {
            if !data.is_located {
                pointed_to.extend(self.targets(instance));
            }
            if !is_piece(data.variable) && !self.fates.contains_key(&instance) {
                groups.push(Group {
                    members: vec![instance],
                    need: Need::Value,
                });
            }
        }
        for Shadow { slot, pieces } in self.shadows.iter().filter(|each| !each.pieces.is_empty()) {
            let is_scalar = matches!(pieces[..], [(piece, 0)] if is_word(piece)
                && timeline.instances[piece].variable.bits() == Some(8 * slot.allocation_size()));
            groups.push(Group {
                members: pieces.iter().map(|&(piece, _)| piece).collect(),
                need: if is_scalar && !pointed_to.contains(slot) {
                    Need::Value
                } else {
                    Need::Home
                },
            });
        }
        groups.sort_by_cached_key(|group| {
            let data = &timeline.instances[group.members[0]];
            let is_clangs = data.variable.is_artificial() && data.variable.name().starts_with("__");
            (is_clangs, frame_depth(data.location))
        });
        groups
    }

    /// The indices of the groups that can be followed in reasonable time.
    fn choose_followed(
        &self,
        view: &View,
        timeline: &Timeline,
        groups: &[Group],
    ) -> FxHashSet<usize> {
        let spans = timeline.spans();
        let effort = |group: &Group| group.members.iter().map(|&each| spans[each]).sum::<usize>();
        let depth = |&(at, _): &(Value, Given)| view.graph.loops().depth(view.graph.block(at));
        let rank = |group: &Group| {
            let data = &timeline.instances[group.members[0]];
            let is_in_loop =
                |&each: &Instance| self.assignments[each].iter().any(|own| depth(own) > 0);
            let must = data.is_located || data.variable.is_parameter();
            (!must, !group.members.iter().any(is_in_loop), effort(group))
        };
        let mut order: Vec<_> = groups.iter().enumerate().collect();
        order.retain(|(_, group)| !matches!(rank(group), (true, true, effort) if effort > LONGEST_SPAN * group.members.len()));
        order.sort_by_cached_key(|(_, group)| rank(group));
        let mut left = LEAST_EFFORT + EFFORT * view.graph.values().len();
        order.retain(|(_, group)| {
            left.checked_sub(effort(group))
                .inspect(|&rest| left = rest)
                .is_some()
        });
        order.into_iter().map(|(index, _)| index).collect()
    }

    fn pays_residence(&self, view: &View, members: &[Instance], budget: &mut Budget) -> bool {
        let mut bill = Bill::default();
        for &(at, given) in members.iter().flat_map(|&each| &self.assignments[each]) {
            match given {
                Given::Value(value) => {
                    bill.add(view.graph.block(at), 1.0);
                    bill.compute(budget, value, view.graph.block(at));
                }
                Given::Lost => return false,
                Given::Nothing => {}
            }
        }
        budget.spend(&bill).is_empty()
    }
}

fn shadows(view: &View, timeline: &Timeline) -> Vec<Shadow> {
    let slots = view
        .instructions(view.graph.entry())
        .filter(|&each| is_shadow(each));
    let shadow = |slot: ir::Value| {
        let frame: Option<DebugLoc> = slot.location()?.inlined_at();
        let pieces = slot
            .pieces()
            .filter_map(|(variable, offset)| Some((timeline.find(variable, frame)?, offset)));
        Some(Shadow {
            slot,
            pieces: pieces.collect(),
        })
    };
    slots.filter_map(shadow).collect()
}
