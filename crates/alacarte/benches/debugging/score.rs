//! Compares what a debugger shows in a build with what it shows in the reference.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::AddAssign;

use anyhow::Result;

use super::places::{Places, Stops};
use super::probe::{Arrival, Probe, Request};
use super::reference::{Origin, Reference, Stop, Values, paths};

#[derive(Default)]
pub struct Comparison {
    pub scores: BTreeMap<Origin, Score>,
    /// One row for each line that does not stop and each value that is not right.
    differences: BTreeMap<Origin, String>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    pub places: usize,
    pub stops: usize,
    /// The random stops for which the debugger reports another line. Their values are missing.
    pub misplaced: usize,
    pub right: usize,
    pub wrong: usize,
    /// Not shown at a stop.
    pub missing: usize,
    /// At a place that does not stop.
    pub unreached: usize,
}

pub fn compare(reference: &Reference, probe: Probe) -> Result<Comparison> {
    let selection = reference.selection;
    let is_random = selection.stops == Stops::Random;
    let places = is_random.then(|| Places::read(probe.executable, selection.stops));
    let places = places.transpose()?;
    let requests = reference.stops.iter().map(|stop| Request {
        file: &stop.place.file,
        line: stop.place.line,
        instructions: (places.as_ref())
            .map(|places| places.random_instructions(&stop.place, selection.seed)),
        arrivals: 1,
        wanted: Some(paths(stop.states.iter())),
    });
    let arrivals = probe.arrivals(&requests.collect::<Vec<_>>())?;

    let mut comparison = Comparison::default();
    for (stop, arrivals) in reference.stops.iter().zip(arrivals) {
        let score = comparison.scores.entry(stop.origin).or_default();
        score.places += 1;
        let rows = match arrivals.first() {
            Some(arrival) => score.count(stop, arrival),
            None => {
                score.unreached += stop.states[0].len();
                let row = format!("no stop for {} values", stop.states[0].len());
                (!is_random).then_some(row).into_iter().collect()
            }
        };
        let differences = comparison.differences.entry(stop.origin).or_default();
        differences.extend(rows.iter().map(|row| format!("{}: {row}\n", stop.place)));
    }
    Ok(comparison)
}

impl Comparison {
    /// The differences in the program's own files, and then those in system headers.
    pub fn listing(&self) -> String {
        let part = |(origin, rows): (&Origin, &String)| match origin {
            Origin::Own => rows.clone(),
            Origin::System => format!("\nIn system headers:\n{rows}"),
        };
        self.differences.iter().map(part).collect()
    }
}

impl AddAssign for Score {
    fn add_assign(&mut self, other: Self) {
        self.places += other.places;
        self.stops += other.stops;
        self.misplaced += other.misplaced;
        self.right += other.right;
        self.wrong += other.wrong;
        self.missing += other.missing;
        self.unreached += other.unreached;
    }
}

impl Score {
    pub fn values(&self) -> usize {
        self.values_at_stops() + self.unreached
    }

    pub fn values_at_stops(&self) -> usize {
        self.right + self.wrong + self.missing
    }

    /// Returns the differences.
    fn count(&mut self, stop: &Stop, arrival: &Arrival) -> Vec<String> {
        self.stops += 1;
        let (file, line) = &arrival.line;
        if (file, *line) != (&stop.place.file, stop.place.line) {
            let count = stop.states[0].len();
            self.misplaced += 1;
            self.missing += count;
            return vec![format!("reported as {file}:{line}, with {count} values")];
        }
        let mut differences = Vec::new();
        for (path, texts) in closest_state(stop, arrival) {
            let expected = texts.join(" or ");
            match arrival.values.get(path) {
                Some(text) if texts.contains(text) => self.right += 1,
                Some(text) => {
                    self.wrong += 1;
                    differences.push(format!("wrong {path}: {text}, not {expected}"));
                }
                None => {
                    self.missing += 1;
                    differences.push(format!("missing {path}, which is {expected}"));
                }
            }
        }
        differences
    }
}

/// The earliest of the reference's arrivals that has the most of what is shown. All values of a stop
/// are held to that one.
fn closest_state<'a>(stop: &'a Stop, arrival: &Arrival) -> &'a Values {
    let right = |state: &Values| {
        let has = |path: &String, text| state.get(path).is_some_and(|own| own.contains(text));
        let shown = arrival.values.iter();
        shown.filter(|(path, text)| has(path, text)).count()
    };
    let closest = stop.states.iter().min_by_key(|state| Reverse(right(state)));
    closest.expect("a stop has a first arrival")
}
