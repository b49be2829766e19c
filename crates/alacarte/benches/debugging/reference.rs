//! The values that a build has to show: those on which two unoptimized builds agree.
//!
//! The reference fills its variables with a pattern. Its twin fills them with zeros, fills the rest
//! of its stack and its heap with other bytes, and has everything at other addresses. So the two
//! differ in what is uninitialized, dangling, or taken from an address or a clock.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;

use alacarte_corpus::Sources;
use alacarte_corpus::tools::{self, CLANG};
use anyhow::Result;

use super::places::{Place, Places, Stops, random};
use super::probe::{Arrival, BREAKPOINTS_PER_RUN, Debugger, Probe, Request};

pub const PATTERN: &str = "-ftrivial-auto-var-init=pattern";
/// A fixed load address makes the line table's addresses those of the process.
pub const LINK_FLAGS: [&str; 4] = ["-no-pie", "-Wl,--as-needed", "-lstdc++", "-lm"];

const TWIN_FLAGS: [&str; 5] = [
    "-ftrivial-auto-var-init=zero",
    "-fstack-protector-all",
    "-fdata-sections",
    "-Wl,--sort-section=name,-Ttext-segment=0x13570000",
    concat!(env!("CARGO_MANIFEST_DIR"), "/benches/debugging/twin.s"),
];
/// Linking with `-pg` would add a profiler, so only the compiler proper gets it.
const TWIN_ENTRY_FLAGS: [&str; 4] = ["-Xclang", "-pg", "-Xclang", "-mfentry"];
/// `malloc` does not fill what passes through its cache. The variables also move the stack.
const TWIN_ENVIRONMENT: [(&str, &str); 2] = [
    ("MALLOC_PERTURB_", "170"),
    ("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0"),
];
/// A loop's first test or iteration is often folded away, so a random stop may be a later arrival.
const RANDOM_ARRIVALS: usize = 4;
const UNDEFINED: &str = "uninitialized or unstable values";

/// Which stops to make.
#[derive(Clone, Copy)]
pub struct Selection {
    pub stops: Stops,
    /// How many of the places that the reference reaches to take, of each origin.
    pub sample: Option<usize>,
    pub seed: u64,
    pub skips_system: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Origin {
    Own,
    /// A header under `/usr`.
    System,
}

/// The reference and its twin, built.
pub struct Unoptimized {
    selection: Selection,
    source_folders: Vec<PathBuf>,
    reference: Executable,
    twin: Executable,
}

struct Executable {
    path: PathBuf,
    places: Places,
    environment: &'static [(&'static str, &'static str)],
}

/// What one debugger shows in the unoptimized builds.
pub struct Reference {
    pub selection: Selection,
    pub stops: Vec<Stop>,
    /// How much has no defined value, by reason.
    pub left_out: BTreeMap<String, usize>,
}

pub struct Stop {
    pub place: Place,
    pub origin: Origin,
    /// At the first arrival and, for a random stop, at the next few.
    pub states: Vec<Values>,
}

/// The right texts of each leaf: one, or two if a random stop's row changes it.
pub type Values = BTreeMap<String, Vec<String>>;

impl Unoptimized {
    pub fn build(sources: &Sources, folder: &Path, selection: Selection) -> Result<Self> {
        let build = |name, flags: &[&str], environment| -> Result<Executable> {
            let path = folder.join(name);
            let mut clang = Command::new(CLANG);
            clang.args(["-O0", "-g"]).args(sources.arguments());
            tools::run(clang.args(flags).args(LINK_FLAGS).arg("-o").arg(&path))?;
            Ok(Executable {
                places: Places::read(&path, selection.stops)?,
                path,
                environment,
            })
        };
        let twin_flags = [&TWIN_FLAGS[..], &TWIN_ENTRY_FLAGS].concat();
        let folders = sources.files.iter().filter_map(|file| file.parent());
        Ok(Self {
            selection,
            source_folders: folders.map(PathBuf::from).collect(),
            reference: build("reference", &[PATTERN], &[])?,
            twin: build("twin", &twin_flags, &TWIN_ENVIRONMENT)?,
        })
    }

    pub fn observe(&self, debugger: Debugger, arguments: &[String]) -> Result<Reference> {
        let mut reached = self.reach(Origin::Own, debugger, arguments)?;
        if !self.selection.skips_system {
            reached.extend(self.reach(Origin::System, debugger, arguments)?);
        }
        reached.sort_by_key(|&(place, _)| place);
        let again = reached.iter().map(|(place, arrivals)| Request {
            wanted: Some(paths(arrivals.iter().map(|arrival| &arrival.values))),
            ..self.twin.request(place)
        });
        let twin = self.twin.probe(debugger, arguments);
        let twins = twin.arrivals(&again.collect::<Vec<_>>())?;

        let mut stops = Vec::new();
        let mut left_out = BTreeMap::new();
        let mut leave_out =
            |reason: &str, count| *left_out.entry(reason.to_owned()).or_default() += count;
        for ((place, arrivals), twins) in reached.into_iter().zip(twins) {
            let states: Vec<_> = arrivals.iter().zip(&twins).map(agreed).collect();
            let Some(values) = states.first() else {
                leave_out("places that only one unoptimized build reaches", 1);
                continue;
            };
            leave_out(UNDEFINED, arrivals[0].values.len() - values.len());
            for (reason, &count) in &arrivals[0].left_out {
                leave_out(reason, count);
            }
            stops.push(Stop {
                place: place.clone(),
                origin: self.origin(place),
                states,
            });
        }
        Ok(Reference {
            selection: self.selection,
            stops,
            left_out,
        })
    }

    /// The reference's arrivals at the places of one origin, or at a sample of them.
    fn reach(
        &self,
        origin: Origin,
        debugger: Debugger,
        arguments: &[String],
    ) -> Result<Vec<(&Place, Vec<Arrival>)>> {
        let Selection { sample, seed, .. } = self.selection;
        let all = self.reference.places.all();
        let mut places: Vec<_> = all.filter(|place| self.origin(place) == origin).collect();
        if sample.is_some() {
            places.sort_by_cached_key(|place| random(seed, place));
        }
        let most = sample.unwrap_or(usize::MAX);
        let probe = self.reference.probe(debugger, arguments);
        let mut reached = Vec::new();
        let mut rest = &places[..];
        while reached.len() < most && !rest.is_empty() {
            // About every other place is reached.
            let count = (most - reached.len()).saturating_mul(2);
            let batch;
            (batch, rest) = rest.split_at(count.clamp(50, BREAKPOINTS_PER_RUN).min(rest.len()));
            let requests = batch.iter().map(|place| self.reference.request(place));
            let arrivals = probe.arrivals(&requests.collect::<Vec<_>>())?;
            let pairs = batch.iter().copied().zip(arrivals);
            reached.extend(pairs.filter(|(_, arrivals)| !arrivals.is_empty()));
        }
        reached.truncate(most);
        Ok(reached)
    }

    fn origin(&self, place: &Place) -> Origin {
        let is_system =
            |folder: &PathBuf| folder.starts_with("/usr") && !self.source_folders.contains(folder);
        if self.reference.places.folders_of(place).all(is_system) {
            Origin::System
        } else {
            Origin::Own
        }
    }
}

impl Executable {
    fn probe<'a>(&'a self, debugger: Debugger, arguments: &'a [String]) -> Probe<'a> {
        Probe {
            debugger,
            deoptimizes: false,
            executable: &self.path,
            arguments,
            environment: self.environment,
        }
    }

    fn request<'a>(&self, place: &'a Place) -> Request<'a> {
        Request {
            file: &place.file,
            line: place.line,
            instructions: (place.column != 0).then(|| self.places.row_starts(place)),
            arrivals: RANDOM_ARRIVALS,
            wanted: None,
        }
    }
}

/// The paths of the leaves that any of the states has.
pub fn paths<'a, T: 'a>(
    states: impl Iterator<Item = &'a BTreeMap<String, T>>,
) -> BTreeSet<&'a str> {
    states
        .flat_map(BTreeMap::keys)
        .map(String::as_str)
        .collect()
}

fn agreed((arrival, twin): (&Arrival, &Arrival)) -> Values {
    let texts = |(path, text): (&String, &String)| {
        let after = arrival.after.get(path);
        let agrees = twin.values.get(path) == Some(text) && twin.after.get(path) == after;
        let changed = after.filter(|&after| after != text);
        let texts = [text].into_iter().chain(changed).cloned();
        agrees.then(|| (path.clone(), texts.collect()))
    };
    arrival.values.iter().filter_map(texts).collect()
}
