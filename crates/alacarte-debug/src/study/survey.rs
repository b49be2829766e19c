//! Every location of a function, with the weakest strategy that recovers each of its variables.

use alacarte_core::{Direction, Strategy, Value};
use alacarte_observe::{Edge, Listings};

use super::line::outcome;
use super::locations::{Binding, Locations, endangered};
use super::{Explanation, Outcome};

pub struct SourcePoint {
    /// Of opt.
    pub point: Value,
    /// Of base.
    pub landing: Value,
    /// Each with the strategy of its outcome.
    pub variables: Vec<(Explanation, Strategy)>,
}

/// In layout order. Strategies past `strongest` are not tried.
pub fn survey(edge: &Edge, listings: &Listings, strongest: Strategy) -> Vec<SourcePoint> {
    let locations = Locations::new(edge);
    let planner = |strategy| edge.mapping.planner(Direction::Down, strategy);
    let mut judge = planner(Strategy::Live);
    let mut planners: Vec<_> = Strategy::ALL
        .iter()
        .map(|&strategy| (strategy, planner(strategy)))
        .collect();
    let mut explain = |point, binding: &Binding| {
        let mut attempts = planners
            .iter_mut()
            .map(|(strategy, planner)| (outcome(planner, listings, point, binding), *strategy));
        let (outcome, strategy) = attempts
            .find(|(outcome, strategy)| {
                matches!(outcome, Outcome::Known { .. }) || *strategy == strongest
            })
            .expect("the strongest is among all strategies");
        let explanation = Explanation {
            name: binding.variable.name(),
            endangered: endangered(&mut judge, point, binding).is_some(),
            outcome,
        };
        (explanation, strategy)
    };
    let location = |&(point, landing): &(Value, Value)| SourcePoint {
        point,
        landing,
        variables: locations.bindings[&landing]
            .iter()
            .map(|binding| explain(point, binding))
            .collect(),
    };
    locations.points.iter().map(location).collect()
}
