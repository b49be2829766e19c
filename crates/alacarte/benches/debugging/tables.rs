//! The two Markdown tables. Each row is printed as soon as it is known.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::costs::Costs;
use super::places::Stops;
use super::probe::Debugger;
use super::reference::Origin;
use super::score::Score;

/// Run time, compile time, the compiler's memory, code and file, against the baseline's.
type Ratios = [f64; 5];

pub struct CostTable {
    /// The programs of each build.
    rows: IndexMap<&'static str, Vec<(String, Ratios)>>,
}

impl CostTable {
    pub fn start() -> Self {
        print_head("Program | Build | Run time | Compile time | Compiler's memory | Code | File");
        Self {
            rows: IndexMap::new(),
        }
    }

    pub fn add(&mut self, program: &str, build: &'static str, costs: &Costs, baseline: &Costs) {
        let ratios = [
            costs.run_time.div_duration_f64(baseline.run_time),
            costs.compile_time.div_duration_f64(baseline.compile_time),
            costs.compiler_bytes as f64 / baseline.compiler_bytes as f64,
            costs.code_bytes as f64 / baseline.code_bytes as f64,
            costs.file_bytes as f64 / baseline.file_bytes as f64,
        ];
        let [run, compile, memory, code, file] = ratios;
        println!(
            "| {program} | {build} | {run:.2} | {compile:.2} ({:.1} s) | {memory:.2} ({} MB) \
             | {code:.2} ({:.1} KB) | {file:.2} ({} KB) |",
            costs.compile_time.as_secs_f64(),
            costs.compiler_bytes / 1_000_000,
            costs.code_bytes as f64 / 1000.0,
            costs.file_bytes / 1000,
        );
        let rows = self.rows.entry(build).or_default();
        rows.push((program.to_owned(), ratios));
    }

    pub fn finish(self) {
        for (build, rows) in self.rows.iter().filter(|(_, rows)| rows.len() > 1) {
            let cell = |column: usize| {
                let ratios = rows.iter().map(|(program, own)| (own[column], program));
                let logarithms = ratios.clone().map(|(ratio, _)| ratio.ln());
                let mean = (logarithms.sum::<f64>() / rows.len() as f64).exp();
                let worst = ratios.max_by(|a, b| a.0.total_cmp(&b.0));
                let (worst, program) = worst.expect("there are rows");
                format!("{mean:.2}, {worst:.2} ({program})")
            };
            let cells = [0, 1, 2, 3, 4].map(cell).join(" | ");
            println!("| geometric mean, worst | {build} | {cells} |");
        }
    }
}

/// It has a group of columns for each debugger.
pub struct ScoreTable {
    stops: Stops,
    /// How many programs there were, and the sum of their scores in each debugger.
    totals: IndexMap<(&'static str, Origin), (usize, Vec<Score>)>,
}

impl ScoreTable {
    pub fn start(stops: Stops, debuggers: &[Debugger]) -> Self {
        let columns = match stops {
            Stops::Lines => "lines | Values | Stop | Right | Wrong | Right where it stops",
            Stops::Random => "stops | At another line | Values | Right | Wrong | Missing",
        };
        let group = |debugger: &Debugger| format!(" | {}: {columns}", debugger.name());
        let groups: String = debuggers.iter().map(group).collect();
        print_head(&format!("Program | Files | Build{groups}"));
        Self {
            stops,
            totals: IndexMap::new(),
        }
    }

    /// `scores` has an entry for each debugger.
    pub fn add(&mut self, program: &str, build: &'static str, scores: &[BTreeMap<Origin, Score>]) {
        for origin in [Origin::Own, Origin::System] {
            let of_origin = scores.iter().map(|own| own.get(&origin).copied());
            let scores: Vec<_> = of_origin.map(Option::unwrap_or_default).collect();
            if scores.iter().all(|score| score.places == 0) {
                continue;
            }
            self.print(program, origin, build, &scores);
            let (programs, totals) = self.totals.entry((build, origin)).or_default();
            *programs += 1;
            totals.resize(scores.len(), Score::default());
            for (total, score) in totals.iter_mut().zip(&scores) {
                *total += *score;
            }
        }
    }

    pub fn finish(self) {
        for (&(build, origin), (programs, totals)) in &self.totals {
            if *programs > 1 {
                self.print("all", origin, build, totals);
            }
        }
    }

    fn print(&self, program: &str, origin: Origin, build: &str, scores: &[Score]) {
        let files = match origin {
            Origin::Own => "own",
            Origin::System => "system",
        };
        let groups: Vec<_> = scores.iter().map(|score| self.cells(score)).collect();
        println!("| {program} | {files} | {build} | {} |", groups.join(" | "));
    }

    fn cells(&self, score: &Score) -> String {
        let share = |part: usize, whole: usize| 100.0 * part as f64 / whole.max(1) as f64;
        let (values, at_stops) = (score.values(), score.values_at_stops());
        match self.stops {
            Stops::Lines => format!(
                "{} | {values} | {:.1}% | {:.1}% | {:.2}% | {:.1}%",
                score.places,
                share(score.stops, score.places),
                share(score.right, values),
                share(score.wrong, values),
                share(score.right, at_stops),
            ),
            Stops::Random => format!(
                "{} of {} | {} | {at_stops} | {:.1}% | {:.2}% | {:.1}%",
                score.stops,
                score.places,
                score.misplaced,
                share(score.right, at_stops),
                share(score.wrong, at_stops),
                share(score.missing, at_stops),
            ),
        }
    }
}

fn print_head(columns: &str) {
    let rule = "---|".repeat(columns.split('|').count());
    println!("\n| {columns} |\n|{rule}");
}
