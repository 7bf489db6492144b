//! The measures of a model, and how each is made from the series of its resources, stores, tallies and levels.

use super::observer::Series;
use super::program::{Named, Program};
use super::value::Kind;

/// If more things than this have names, only the variables among them are measured by default.
const MOST_BY_DEFAULT: usize = 64;

/// What the sum of a series is divided by.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Weight {
    Observations,
    Time,
    /// The sum of another series.
    Series(usize),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Measure {
    pub name: String,
    /// The kind of thing that it is of.
    pub of: Kind,
    pub role: Series,
    pub series: usize,
    pub weight: Weight,
    pub by_default: bool,
}

impl Measure {
    /// Whether it has quantiles and tails.
    pub fn has_distribution(&self) -> bool {
        matches!(
            (self.role, self.weight),
            (Series::Observation | Series::Number, _) | (Series::Busy, Weight::Time)
        )
    }

    /// For the `wait` of a resource, the series that its service levels are read from.
    pub fn first_waits(&self) -> Option<usize> {
        let is_a_wait = self.of == Kind::Resource && self.role == Series::Observation;
        is_a_wait.then(|| Series::FirstWait.of(self.series as u32))
    }
}

/// The first series of the named thing with this index.
pub fn first_series(index: usize) -> u32 {
    (index as u32 + 1) * Series::COUNT
}

impl Program {
    pub fn series_count(&self) -> usize {
        first_series(self.named.len()) as usize
    }

    /// The name of the thing whose series begin at `first`.
    pub fn name_of(&self, first: u32) -> &str {
        let index = (first / Series::COUNT).checked_sub(1);
        index.map_or("unnamed", |index| &self.named[index as usize].name)
    }

    pub fn measures(&self) -> Vec<Measure> {
        let of_one = |(index, named): (usize, &Named)| {
            let is_shown = named.is_variable || self.named.len() <= MOST_BY_DEFAULT;
            let first = first_series(index);
            let measure =
                |(suffix, role, weight, by_default): (&str, Series, Weight, bool)| Measure {
                    name: format!("{}{suffix}", named.name),
                    of: named.kind,
                    role,
                    series: role.of(first),
                    weight,
                    by_default: by_default && is_shown,
                };
            Vec::from_iter(offered(named.kind, first).into_iter().map(measure))
        };
        self.named.iter().enumerate().flat_map(of_one).collect()
    }
}

/// The suffix, the series and the weight of each measure of a thing, and whether it is measured by default.
fn offered(kind: Kind, first: u32) -> Vec<(&'static str, Series, Weight, bool)> {
    use Weight::{Observations, Time};
    let present = Weight::Series(Series::Present.of(first));
    match kind {
        Kind::Resource => vec![
            (".wait", Series::Observation, Observations, true),
            (".waiting", Series::Number, Time, true),
            (".utilization", Series::Busy, present, true),
            (".throughput", Series::Flow, Time, true),
            (".busy", Series::Busy, Time, false),
            (".abandonment", Series::GaveUp, Observations, false),
        ],
        Kind::Store => vec![
            (".number", Series::Number, Time, true),
            (".wait", Series::Observation, Observations, true),
        ],
        Kind::Tally => vec![
            ("", Series::Observation, Observations, true),
            (".rate", Series::Flow, Time, false),
        ],
        _ => vec![("", Series::Number, Time, true)],
    }
}
