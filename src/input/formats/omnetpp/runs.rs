//! Turns OMNeT++ runs and their vectors (recorded time series) into series to analyse. A vector with an interpolation
//! mode is averaged over time.
//!
//! Runs are replications, unless their config or their iteration variables differ.

use std::collections::{BTreeSet, HashMap};

use crate::error::{Result, require};
use crate::input::collection::{Collection, Place};
use crate::input::table::durations;
use crate::models::Interpolation;
use crate::text::{counted, listed, significant, suggestion};

/// A run whose last event came after this share of its time limit is taken to have reached the limit.
const NEAR_THE_LIMIT: f64 = 0.99;
/// The significant digits of a time in a note.
const DIGITS_SHOWN: usize = 6;
/// The key under which a scenario holds the name of its config.
const CONFIG: &str = "config";

struct Vector {
    /// The replication that takes its values. `None` for a vector that was not asked for.
    place: Option<Place>,
    interpolation: Option<Interpolation>,
    is_time_weighted: bool,
}

impl Vector {
    /// How its value runs between two points in time. `None` for a vector of single observations.
    fn between(&self) -> Option<Interpolation> {
        let held = self.is_time_weighted.then_some(Interpolation::SampleHold);
        self.interpolation.or(held)
    }
}

/// The run that is being read.
#[derive(Default)]
struct Run {
    vectors: Vec<Vector>,
    /// How many of its vectors have each name.
    name_counts: HashMap<String, u64>,
    /// Its config and its iteration variables.
    scenario: Vec<(String, String)>,
    last_event: f64,
    time_limit: Option<f64>,
}

pub struct Runs<'a, 'c> {
    collection: &'a mut Collection<'c>,
    run: Run,
    missing: u64,
    /// The names of all vectors in the file.
    names: Vec<String>,
    /// The names of the vectors in use that share their name with an earlier one of their run.
    renamed: BTreeSet<String>,
    /// For each run with a sample-and-hold vector, the end time that was guessed and what the guess rests on.
    guessed_ends: Vec<(f64, &'static str)>,
}

impl<'a, 'c> Runs<'a, 'c> {
    pub fn new(collection: &'a mut Collection<'c>) -> Result<Self> {
        let kind = "a file of OMNeT++ vectors, which --column chooses among";
        collection.selection.check_not_a_table(kind)?;
        Ok(Runs {
            collection,
            run: Run::default(),
            missing: 0,
            names: Vec::new(),
            renamed: BTreeSet::new(),
            guessed_ends: Vec::new(),
        })
    }

    /// Takes an attribute or a config entry of the run.
    pub fn describe_run(&mut self, key: &str, value: &str) {
        match key {
            "configname" => self.set_in_scenario(CONFIG, value),
            // Files of version 2 have only this list, as in "$rate=2, $queues=4".
            "iterationvars" => {
                for assignment in value.trim_start_matches('$').split(", $") {
                    if let Some((name, value)) = assignment.split_once('=') {
                        self.set_variable(name, value);
                    }
                }
            }
            // The first entry is the one in force.
            "sim-time-limit" => self.run.time_limit = self.run.time_limit.or(seconds(value)),
            _ => {}
        }
    }

    /// Takes an iteration variable. One that is called "config" keeps its $, to differ from the config's name.
    pub fn set_variable(&mut self, name: &str, value: &str) {
        match name {
            "repetition" => {}
            CONFIG => self.set_in_scenario("$config", value),
            _ => self.set_in_scenario(name, value),
        }
    }

    fn set_in_scenario(&mut self, name: &str, value: &str) {
        if self.run.vectors.is_empty() {
            let scenario = &mut self.run.scenario;
            scenario.retain(|(known, _)| known != name);
            scenario.push((name.into(), value.trim_matches('\'').into()));
            scenario.sort();
        }
    }

    /// Adds a vector to the run, and returns its index. `--column` may also name it by `alias`.
    pub fn declare(&mut self, module: &str, name: &str, alias: &str) -> Result<usize> {
        let short = name.trim_end_matches(":vector");
        let full = format!("{module}.{short}");
        let count = self.run.name_counts.entry(full.clone()).or_default();
        *count += 1;
        // Vectors of one run are not independent, so they must not be replications of one series.
        let unique = match *count {
            1 => full.clone(),
            count => format!("{full} ({count})"),
        };
        let long = format!("{module}.{name}");
        let aliases = [&unique, &full, alias, name, short, &long];
        let columns = &self.collection.selection.columns;
        let mut wanted = columns.is_empty();
        for column in columns {
            let is_named = aliases.contains(&column.as_str());
            let found = &mut self.collection.consulted.vectors_found;
            *found.entry(column.clone()).or_default() |= is_named;
            wanted |= is_named;
        }
        let place = wanted
            .then(|| self.collection.new_track(&unique, &self.run.scenario))
            .transpose()?;
        if wanted && unique != full {
            self.renamed.insert(unique.clone());
        }
        self.names.push(unique);
        self.run.vectors.push(Vector {
            place,
            interpolation: None,
            is_time_weighted: false,
        });
        Ok(self.run.vectors.len() - 1)
    }

    /// Takes an attribute of a vector.
    pub fn describe_vector(&mut self, index: usize, key: &str, value: &str) {
        let vector = &mut self.run.vectors[index];
        match (key, value) {
            ("interpolationmode", "sample-hold") => {
                vector.interpolation = Some(Interpolation::SampleHold)
            }
            ("interpolationmode", "backward-sample-hold") => {
                vector.interpolation = Some(Interpolation::BackwardSampleHold)
            }
            ("interpolationmode", "linear") => vector.interpolation = Some(Interpolation::Linear),
            ("timeWeighted", _) => vector.is_time_weighted = !["0", "false"].contains(&value),
            _ => {}
        }
    }

    pub fn is_wanted(&self, index: usize) -> bool {
        self.run.vectors[index].place.is_some()
    }

    /// Takes the time of a value of any vector, wanted or not.
    pub fn pass_event(&mut self, time: f64) {
        self.run.last_event = self.run.last_event.max(time);
    }

    /// Adds a value to a vector. `position` names it in a message.
    pub fn add(
        &mut self,
        index: usize,
        time: Option<f64>,
        value: f64,
        position: impl Fn() -> String,
    ) -> Result<()> {
        let vector = &self.run.vectors[index];
        let Some(place) = vector.place else {
            return Ok(());
        };
        let in_time = time.zip(vector.between());
        if let Some((time, between)) = in_time.filter(|_| value.is_finite()) {
            let added = self.collection.update(place, |recording, track| {
                recording.pass(track, time, value, between)
            });
            return added.map_err(|error| error.at(position()));
        }
        // A missing value ends a held one at its time. In the other modes, the stretch before it is unknown too.
        let until = in_time.map(|(time, between)| match between {
            Interpolation::SampleHold => time,
            _ => f64::NEG_INFINITY,
        });
        self.missing += u64::from(self.collection.add_stored(place, until, value, position)?);
        Ok(())
    }

    /// No file says when a run ended, so a held value lasts until the time limit or the last event.
    pub fn finish_run(&mut self) -> Result<()> {
        let run = std::mem::take(&mut self.run);
        let reached = |limit: &f64| (NEAR_THE_LIMIT * limit..=*limit).contains(&run.last_event);
        let (end, basis) = match run.time_limit.filter(reached) {
            Some(limit) => (limit, "sim-time-limit"),
            None => (run.last_event, "the last event"),
        };
        let is_held = |vector: &&Vector| vector.between() == Some(Interpolation::SampleHold);
        let held = run.vectors.iter().filter(is_held);
        let places: Vec<Place> = held.filter_map(|vector| vector.place).collect();
        if !places.is_empty() {
            self.guessed_ends.push((end, basis));
        }
        places
            .into_iter()
            .try_for_each(|place| self.collection.add(place, Some(end), None))
    }

    /// Ends the last run, and reports what was guessed or left out.
    pub fn finish(mut self) -> Result<()> {
        self.finish_run()?;
        let collection = self.collection;
        collection.left_out(self.missing, "missing value", "of the vectors");
        if !self.renamed.is_empty() {
            collection.note(format!(
                "vectors of one run share a name, so they are numbered and kept apart: {}",
                listed(&Vec::from_iter(self.renamed))
            ));
        }
        if let [(end, basis), later @ ..] = &self.guessed_ends[..] {
            let others = match later.len() {
                0 => String::new(),
                count => format!(
                    ". The end is also guessed for {}",
                    counted(count as u64, "later run")
                ),
            };
            collection.note(format!(
                "the end of the run is not recorded, so the last value is held until {basis}, at {}{others}",
                significant(*end, DIGITS_SHOWN)
            ));
        }
        require!(
            !self.names.is_empty() || !collection.series.is_empty(),
            "there are no vectors"
        );
        let columns = &collection.selection.columns;
        let wanted = columns.first().map_or("", String::as_str);
        require!(
            !collection.series.is_empty(),
            "there is no vector {wanted:?}; {}",
            suggestion(wanted, &self.names)
        );
        Ok(())
    }
}

/// The seconds of a time in an OMNeT++ config, such as 500ms or 1h 30min.
fn seconds(time: &str) -> Option<f64> {
    Some(durations::parse(time.trim_matches('"'), false)?.seconds)
}
