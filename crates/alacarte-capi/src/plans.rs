//! The menu, generated plans and hand-written ones.

use std::ffi::{c_char, c_void};
use std::ptr::null;

use alacarte_llvm::{Error, Local, Point, Strategy, Version};

use crate::boundary::{Status, array, attempt, c_string, misuse, need, produce, text};
use crate::requests::Binding;
use crate::versions::Versions;

/// How to leave one version at a point and resume another.
pub struct Plan {
    pub(crate) plan: alacarte_llvm::Plan,
    keep_set: Vec<Local>,
}

/// What a plan does.
#[repr(C)]
pub struct PlanInfo {
    /// Where the transition starts.
    point: Point,
    /// Where the target resumes.
    landing: Point,
    /// The number of instructions in the compensation code.
    compensation_size: usize,
    /// The values that it reads although they are dead at its point. They last as long as the plan.
    keep_set: *const Local,
    /// How many of those there are.
    keep_count: usize,
}

/// Is told of one point, with its plan or else with the reason for which it has none. The other is
/// null, and both last only for the call.
pub type MenuVisitor = Option<
    unsafe extern "C" fn(data: *mut c_void, point: Point, plan: *const Plan, reason: *const c_char),
>;

impl Plan {
    fn new(plan: alacarte_llvm::Plan) -> Self {
        Self {
            keep_set: plan.keep_set(),
            plan,
        }
    }
}

pub(crate) fn parse(strategy: *const c_char) -> Result<Strategy, Error> {
    match strategy.is_null() {
        true => Ok(Strategy::default()),
        false => text(strategy)?.parse().map_err(misuse),
    }
}

/// Plans a transition from `point` to any other version. `strategy` is "live", "live-opt", "avail"
/// or "full"; null stands for "full". Free the plan with alacarte_plan_free().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_plan(
    versions: Option<&Versions>,
    point: Point,
    to: Version,
    strategy: *const c_char,
    plan: *mut *mut Plan,
) -> Status {
    produce(plan, || {
        let plan = need(versions)?.0.plan(point, to, parse(strategy)?)?;
        Ok(Box::into_raw(Box::new(Plan::new(plan))))
    })
}

/// Frees a plan, or does nothing for null. OSR points that were inserted with it stay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_plan_free(plan: Option<Box<Plan>>) {
    drop(plan);
}

/// Gets the two ends of a plan, and what it costs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_plan_info(plan: Option<&Plan>, info: *mut PlanInfo) -> Status {
    produce(info, || {
        let Plan { plan, keep_set } = need(plan)?;
        Ok(PlanInfo {
            point: plan.point(),
            landing: plan.landing(),
            compensation_size: plan.compensation_size(),
            keep_set: keep_set.as_ptr(),
            keep_count: keep_set.len(),
        })
    })
}

/// Gets a live value of the plan's target that receives `local` of its source as it is. This finds
/// your values again in a generated version. It is a misuse if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_plan_counterpart(
    plan: Option<&Plan>,
    local: Local,
    counterpart: *mut Local,
) -> Status {
    produce(counterpart, || {
        let found = need(plan)?.plan.counterpart(local);
        found.ok_or_else(|| misuse("the plan does not carry the value over"))
    })
}

/// Gets a plan as readable IR. Free it with alacarte_string_free().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_describe(
    versions: Option<&Versions>,
    plan: Option<&Plan>,
    text: *mut *mut c_char,
) -> Status {
    produce(text, || {
        Ok(c_string(&need(versions)?.0.describe(&need(plan)?.plan)?).into_raw())
    })
}

/// Tells `visit` of every point of `from`, in order. It may use `versions`, for instance to insert
/// a point. `strategy` is as for alacarte_plan().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_menu(
    versions: *const Versions,
    from: Version,
    to: Version,
    strategy: *const c_char,
    visit: MenuVisitor,
    data: *mut c_void,
) -> Status {
    attempt(|| {
        // SAFETY: the pointer is valid or null, and the borrow ends before the host runs again.
        let menu = need(unsafe { versions.as_ref() })?
            .0
            .menu(from, to, parse(strategy)?)?;
        let visit = need(visit)?;
        for (point, plan) in menu {
            let entry = plan
                .map(Plan::new)
                .map_err(|why| c_string(&why.to_string()));
            let (plan, reason) = match &entry {
                Ok(plan) => (std::ptr::from_ref(plan), null()),
                Err(reason) => (null(), reason.as_ptr()),
            };
            // SAFETY: the host gave the callback with its data, and `entry` outlasts the call.
            unsafe { visit(data, point, plan, reason) };
        }
        Ok(())
    })
}

/// Writes the plan from `point` to `landing`, between an adopted version and its parent in either
/// direction. It then composes with generated plans. The bindings must cover each value that the
/// target needs. Types and coverage are checked, but that the plan is right is your word.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_map(
    versions: Option<&mut Versions>,
    point: Point,
    landing: Point,
    bindings: *const Binding,
    count: usize,
) -> Status {
    attempt(|| {
        let bindings = array(bindings, count)?.iter().map(Binding::convert);
        let bindings = bindings.collect::<Result<Vec<_>, _>>()?;
        need(versions)?.0.map(point, landing, &bindings)
    })
}
