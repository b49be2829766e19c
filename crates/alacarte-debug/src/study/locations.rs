//! The points of opt that are source locations, with the value of each variable in base.

use alacarte_core::{Direction, LiveCursor, Operand, Planner, Strategy, Value};
use alacarte_ir as ir;
use alacarte_observe::Edge;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::history::History;
use crate::analysis::timeline::{EventKind, Timeline};
use crate::analysis::view::View;

pub struct Locations {
    /// Each point of opt with the point of base that begins its line.
    pub points: Vec<(Value, Value)>,
    /// By the point that begins a line.
    pub bindings: FxHashMap<Value, Vec<Binding>>,
}

/// A variable that is in scope and has been assigned.
pub struct Binding {
    pub variable: ir::Variable,
    /// A value of base, or a constant. `None` where several assignments meet without a φ.
    pub value: Option<Result<Value, ir::Value>>,
    /// Whether base will use the value again.
    pub is_live: bool,
}

impl Locations {
    pub fn new(edge: &Edge) -> Self {
        let mut bindings = bindings(edge);
        let mut planner = edge.mapping.planner(Direction::Down, Strategy::Live);
        let landings = edge
            .opt
            .ssa
            .points()
            .filter_map(|point| Some((point, planner.locate(point).ok()?)));
        // If opt lacks a line's first instructions, its first point lands further into the line.
        let base = &edge.base.ssa;
        let mut served = FxHashSet::default();
        let locate_line = |(point, landing): (Value, Value)| {
            let mut earlier = base
                .body(base.block(landing))
                .rev()
                .skip_while(|&value| value > landing);
            let start = earlier.find(|value| bindings.contains_key(value))?;
            (served.insert(start) || start == landing).then_some((point, start))
        };
        let points: Vec<_> = landings.filter_map(locate_line).collect();
        let mut live = LiveCursor::new(&edge.base.ssa);
        for &(_, landing) in &points {
            live.seek(landing);
            for binding in bindings.entry(landing).or_default() {
                binding.is_live = matches!(binding.value, Some(Ok(value)) if live.contains(value));
            }
        }
        Self { points, bindings }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Value, &[Binding])> {
        self.points
            .iter()
            .map(|(point, landing)| (*point, &self.bindings[landing][..]))
    }
}

/// Has an entry for each point of base that begins a line.
fn bindings(edge: &Edge) -> FxHashMap<Value, Vec<Binding>> {
    let view = View::new(edge.base.function);
    let timeline = Timeline::of_records(&view, true);
    let point = |event: &crate::analysis::timeline::Event| {
        matches!(event.kind, EventKind::Stop(_)).then(|| edge.base.find(view.handle(event.at)))?
    };
    let events = timeline.events.values().flatten();
    let mut bindings: FxHashMap<_, Vec<_>> = events
        .filter_map(point)
        .map(|point| (point, Vec::new()))
        .collect();
    for (instance, data) in timeline
        .instances
        .iter()
        .filter(|(_, data)| !data.variable.name().is_empty())
    {
        let history = History::new(&view, &timeline, instance);
        for (event, definition) in history.blocks.iter().flat_map(|stretch| stretch.events()) {
            let in_base = |value: ir::Value| {
                edge.base
                    .find(value)
                    .filter(|_| !value.is_constant())
                    .ok_or(value)
            };
            let binding = Binding {
                variable: data.variable,
                value: history.value(definition).map(in_base),
                is_live: false,
            };
            if let Some(point) = point(&event) {
                bindings.entry(point).or_default().push(binding);
            }
        }
    }
    bindings
}

/// The variable's value in base, if it is endangered. `judge` must plan with [`Strategy::Live`].
pub(super) fn endangered(judge: &mut Planner, point: Value, binding: &Binding) -> Option<Value> {
    let value = binding.value?.ok()?;
    judge.locate(point).ok()?;
    (!matches!(
        judge.provide(value),
        Ok(Operand::Source(_) | Operand::Constant(_))
    ))
    .then_some(value)
}
