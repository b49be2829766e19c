//! Spoils plans on purpose, to show that verification can fail.

use alacarte_core::{FrameState, Item, Kind, Operand, Operation, Value};
use alacarte_emit as emit;
use alacarte_observe::View;
use alacarte_safepoint::{Cause, Optimized, Safepoint};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sabotage {
    /// Two live values of the same type get each other's contents.
    SwapOperands,
    /// Pending stores are left out.
    DropStores,
    /// Execution resumes one instruction too late.
    LandLate,
}

impl Sabotage {
    pub(crate) fn spoiler(self) -> emit::Sabotage {
        match self {
            Self::SwapOperands => swap_operands,
            Self::DropStores => drop_stores,
            Self::LandLate => land_late,
        }
    }

    pub(crate) fn spoil_safepoints(self, optimized: &mut Optimized) {
        let (sites, bases, safepoints) = optimized.sites_mut();
        match self {
            Self::SwapOperands => safepoints.iter_mut().for_each(swap_inputs),
            // Nothing is ever pending at a safepoint but the stores of its exit.
            Self::DropStores => {
                let operands = safepoints.iter_mut().flat_map(|each| &mut each.operands);
                operands.for_each(|operand| *operand = operand.ty().zero());
            }
            Self::LandLate => {
                for site in sites.iter_mut().filter(|site| site.cause != Cause::Call) {
                    land_late(&mut site.state, &[&bases[site.base].view]);
                }
            }
        }
    }
}

fn view<'a>(views: &[&'a View], item: Item) -> &'a View {
    views
        .iter()
        .find(|view| view.ssa.version() == item.version)
        .unwrap_or(&views[0])
}

fn swap_operands(plan: &mut FrameState, views: &[&View]) {
    let target = view(views, plan.frame.landing);
    plan.frame
        .bindings
        .sort_unstable_by_key(|&(value, _)| value);
    let ty = |(value, _): (Value, Operand)| target.value(value).ty();
    if let Some(index) = plan
        .frame
        .bindings
        .windows(2)
        .position(|pair| ty(pair[0]) == ty(pair[1]))
    {
        let (left, right) = (
            plan.frame.bindings[index].1,
            plan.frame.bindings[index + 1].1,
        );
        (
            plan.frame.bindings[index].1,
            plan.frame.bindings[index + 1].1,
        ) = (right, left);
    }
}

fn swap_inputs(safepoint: &mut Safepoint) {
    let operands = &mut safepoint.operands;
    let mut pairs = (0..operands.len()).flat_map(|right| (0..right).map(move |left| (left, right)));
    let fits = |&(left, right): &(usize, usize)| {
        operands[left] != operands[right] && operands[left].ty() == operands[right].ty()
    };
    if let Some((left, right)) = pairs.find(fits) {
        operands.swap(left, right);
    }
}

fn drop_stores(plan: &mut FrameState, views: &[&View]) {
    let is_store = |operation| matches!(operation, Operation::Run(like) if view(views, like).ssa.kind(like.value) == Kind::Store);
    while plan.steps.pop_if(|step| is_store(step.operation)).is_some() {}
}

fn land_late(plan: &mut FrameState, views: &[&View]) {
    if view(views, plan.frame.landing)
        .ssa
        .kind(plan.frame.landing.value)
        != Kind::Terminator
    {
        plan.frame.landing.value = Value::from_u32(plan.frame.landing.value.as_u32() + 1);
    }
}
