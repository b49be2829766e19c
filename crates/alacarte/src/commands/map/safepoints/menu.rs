//! Optimizes the whole program, and finds each function again.

use std::ops::Range;
use std::rc::Rc;
use std::time::{Duration, Instant};

use alacarte_ir::{self as ir, Linkage, Module};
use alacarte_observe::{View, name_values};
use alacarte_safepoint::{Level, Optimized, Safepoint, Unit};
use std::collections::HashMap;

pub struct Menu {
    pub(super) level: Level,
    pub(super) subjects: Vec<Subject>,
    pub(super) optimized: Optimized,
    pub(super) began: Instant,
    pub(super) in_passes: Duration,
}

pub(super) struct Subject {
    pub name: String,
    /// `None` if the function can have no safepoints.
    pub base: Option<Rc<View>>,
    /// `None` if it has been inlined everywhere, or is never called.
    pub opt: Option<View>,
    /// Their numbers.
    pub safepoints: Range<usize>,
}

impl Menu {
    /// With `only`, that function is kept even if it is inlined everywhere.
    pub fn new(module: &Module, level: Level, only: Option<ir::Value>) -> anyhow::Result<Self> {
        let (began, wanted) = (Instant::now(), only.map(ir::Value::name));
        only.filter(|only| only.is_discardable())
            .inspect(|only| only.set_linkage_only(Linkage::LLVMExternalLinkage));
        alacarte_jit::split_coroutines(module)?;
        let optimized =
            alacarte_jit::with_stack(|| Unit::polling(**module, |_| None).optimize(level))?;
        let (in_passes, bases) = (began.elapsed(), optimized.bases());
        let (mut ranges, mut next) = (HashMap::new(), 0);
        for own in optimized.by_function() {
            ranges.insert(own[0].marker.block().function(), next..next + own.len());
            next += own.len();
        }
        let mut is_left = vec![false; bases.len()];
        let survivor = |(function, base): (ir::Value, Option<usize>)| {
            base.inspect(|&base| is_left[base] |= bases[base].name == function.name());
            name_values(function);
            Subject {
                name: function.name(),
                base: base.map(|base| bases[base].view.clone()),
                opt: Some(View::read(function)),
                safepoints: ranges.get(&function).cloned().unwrap_or_default(),
            }
        };
        let mut subjects: Vec<_> = optimized.functions().map(survivor).collect();
        let gone = bases
            .iter()
            .zip(is_left)
            .filter(|(base, is_left)| !is_left && base.function.is_some());
        subjects.extend(gone.map(|(base, _)| Subject {
            name: base.name.clone(),
            base: Some(base.view.clone()),
            opt: None,
            safepoints: 0..0,
        }));
        subjects.retain(|subject| wanted.as_ref().is_none_or(|wanted| *wanted == subject.name));
        Ok(Self {
            level,
            subjects,
            optimized,
            began,
            in_passes,
        })
    }

    pub(super) fn safepoints(&self, subject: &Subject) -> &[Safepoint] {
        &self.optimized.safepoints[subject.safepoints.clone()]
    }
}
