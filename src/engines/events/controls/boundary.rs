//! The control variates that are changes of the state over a span. In a steady state any such change has mean zero.
//!
//! They take out what a span inherits from the one before, so that short spans serve to fit the other controls. Each is
//! made of readings, which are numbers that describe a station at one time. A station's covariates, such as its queue
//! length and the work left in service, are among them.
//!
//! A span is a stretch of a run, such as 500 customers.

use std::collections::{BTreeMap, BTreeSet};

use super::pooled::{CLASSES, Pooled, Weights};
use super::scheme::Stations;
use super::separate::Separate;
use super::snapshot::{COVARIATES, Covariate};

/// A station's readings are its covariates, then the constant 1, and then its number of jobs and the four sums below.
pub const ONE: usize = COVARIATES;
pub const JOBS: usize = COVARIATES + 1;
/// The time that a station's present jobs have spent there. A measure over jobs counts it only as they leave.
pub const AGES: usize = COVARIATES + 2;
/// The time that a station's present jobs have waited there.
pub const WAITS: usize = COVARIATES + 3;
/// The time that a station's present jobs have spent there, each times the rank of its class by urgency or by mean
/// service.
pub const RANKED_AGES: usize = COVARIATES + 4;
/// The time that a station's present jobs have waited there, each times the rank of its class by urgency or by mean
/// service.
pub const RANKED_WAITS: usize = COVARIATES + 5;
pub const READINGS: usize = COVARIATES + 6;
const WORK: usize = Covariate::Work as usize;
const QUEUE: usize = Covariate::Queue as usize;

/// Two readings, and a factor on their product.
type Term = ([usize; 2], f64);

/// Each column is a sum of products of two readings.
#[derive(Default)]
pub struct Boundary {
    /// The first term of each column.
    firsts: Vec<Term>,
    /// The other terms, with their columns. Those of one column are apart, so that no sum waits for the one before.
    others: Vec<(usize, Term)>,
}

/// The indices, among all readings, of reading `of_a` at station `a` and of reading `of_b` at station `b`.
fn product([a, b]: [usize; 2], [of_a, of_b]: [usize; 2]) -> [usize; 2] {
    [a * READINGS + of_a, b * READINGS + of_b]
}

impl Boundary {
    /// The columns of a small network: every reading of each station, and the products between nearby stations.
    pub fn of_separate(scheme: &Separate) -> Boundary {
        let observers = scheme.stations.observers;
        let mut products = BTreeSet::new();
        for (station, observer) in observers
            .iter()
            .enumerate()
            .filter(|(_, observer)| observer.holds_jobs())
        {
            let covariates = || {
                observer
                    .covariates
                    .iter()
                    .map(|&covariate| covariate as usize)
            };
            let of_station = covariates()
                .chain(AGES..READINGS)
                .map(|reading| [reading, ONE]);
            let by_jobs = covariates()
                .filter(|&covariate| covariate > QUEUE && covariate != WORK)
                .chain([AGES]);
            let of_station = of_station
                .chain(by_jobs.map(|reading| [reading, JOBS]))
                .chain([[WORK, WORK]]);
            products.extend(of_station.map(|readings| product([station; 2], readings)));
            for other in scheme.seen_from(station).into_iter().skip(1) {
                products.insert(product([station.min(other), station.max(other)], [JOBS; 2]));
                products.insert(product([station, other], [JOBS, WORK]));
            }
        }
        Boundary::with_classes(
            scheme.stations,
            products
                .into_iter()
                .map(|readings| vec![(readings, 1.0)])
                .collect(),
        )
    }

    /// The columns of a large network: a few readings of each group of stations, and their weighted sums over all.
    pub fn of_pooled(stations: &Stations, scheme: &Pooled) -> Boundary {
        let mut columns: BTreeMap<_, Vec<Term>> = BTreeMap::new();
        for station in (0..stations.observers.len()).filter(|&station| stations.holds_jobs(station))
        {
            let group = scheme.group_of[stations.original(station)];
            let Weights { service, by_work } = Weights::of(stations, station);
            // Each product comes with the factor that turns it into work, or 0 to keep it out of the weighted sums.
            for (readings, work) in [
                ([JOBS, ONE], service),
                ([WORK, ONE], 1.0),
                ([JOBS, JOBS], service),
                ([JOBS, WORK], 1.0),
                ([WAITS, ONE], 0.0),
            ] {
                let product = product([station; 2], readings);
                if readings != [JOBS, WORK] {
                    columns
                        .entry((Some(group), 0, readings))
                        .or_default()
                        .push((product, 1.0));
                }
                for (sum, weight) in by_work.into_iter().enumerate().filter(|_| work > 0.0) {
                    columns
                        .entry((None, sum, readings))
                        .or_default()
                        .push((product, work * weight));
                }
            }
        }
        Boundary::with_classes(stations, columns.into_values().collect())
    }

    /// Adds two columns for each class: the time that its present jobs have spent in the network, and waited there.
    fn with_classes(stations: &Stations, mut columns: Vec<Vec<Term>>) -> Boundary {
        let first = stations.observers.len() * READINGS;
        let classes = stations.network.classes.len().min(CLASSES);
        columns.extend((first..first + 2 * classes).map(|reading| vec![([reading, ONE], 1.0)]));
        let longest = columns.iter().map(Vec::len).max().unwrap_or(0);
        let long = Vec::from_iter(
            columns
                .iter()
                .enumerate()
                .filter(|(_, terms)| terms.len() > 1),
        );
        let others = (1..longest).flat_map(|index| {
            long.iter()
                .filter_map(move |&(column, terms)| Some((column, *terms.get(index)?)))
        });
        Boundary {
            firsts: columns.iter().map(|terms| terms[0]).collect(),
            others: others.collect(),
        }
    }

    pub fn columns(&self) -> usize {
        self.firsts.len()
    }

    /// Sets `values` to those of the columns at these `readings`.
    pub fn evaluate(&self, readings: &[f64], values: &mut Vec<f64>) {
        let value = |&([a, b], factor): &Term| factor * readings[a] * readings[b];
        values.clear();
        values.extend(self.firsts.iter().map(value));
        for (column, term) in &self.others {
            values[*column] += value(term);
        }
    }
}
