//! The running sums of one replication's controls.
//!
//! In a small network an input is multiplied by all the features of quartets of stations. In a large one it is
//! multiplied by the jobs at single stations. Either way it is also summed alone.

use serde::{Deserialize, Serialize};

use super::quartet::{FEATURES, Four, Glimpse, Quartet, STATIONS};

/// Adds an input times what is `seen`, and times `scale`, to the row `sum`. What is seen is a quartet, or a station.
#[derive(Debug, Clone, Copy)]
pub struct Link {
    pub sum: u32,
    pub seen: u32,
    pub scale: f64,
}

/// Where a column is summed.
#[derive(Debug, Clone, Copy)]
pub enum Entry {
    /// A feature of one station of a quartet. The input alone comes after the last feature.
    Wide {
        row: u32,
        feature: usize,
        lane: usize,
    },
    /// The input alone, or times the jobs.
    Narrow { row: u32, by_jobs: bool },
}

/// How much a tracker holds.
#[derive(Debug, Clone, Copy, Default)]
pub struct Size {
    /// Zero in a large network.
    pub quartets: usize,
    pub wide_rows: usize,
    pub narrow_rows: usize,
}

type WideRow = [Four; FEATURES + 1];

/// The jobs at a station, and their integral from the start of the span until `since`.
#[derive(Debug, Clone, Copy, Default)]
struct Count {
    jobs: f64,
    area: f64,
    since: f64,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Tracker {
    /// By place: its jobs that may still give up.
    pub impatient: Vec<f64>,
    /// By station: its servers that may fail now, and as of its last change.
    pub ageing: Vec<[f64; 2]>,
    #[serde(skip)]
    pub sums: Sums,
}

/// They begin anew with each span.
#[derive(Default)]
pub struct Sums {
    /// With the integrals of their features from the start of the span until `since`.
    quartets: Vec<(Quartet, WideRow)>,
    since: f64,
    counts: Vec<Count>,
    began: f64,
    wide: Vec<WideRow>,
    narrow: Vec<[f64; 2]>,
}

impl Tracker {
    pub fn new(stations: usize, places: usize, size: Size) -> Tracker {
        let mut tracker = Tracker {
            impatient: vec![0.0; places],
            ageing: vec![[0.0; 2]; stations],
            sums: Sums::default(),
        };
        tracker.begin_span(size, 0.0);
        tracker
    }

    pub fn is_empty(&self) -> bool {
        self.ageing.is_empty()
    }

    pub fn begin_span(&mut self, size: Size, now: f64) {
        fn refill<T: Clone + Default>(values: &mut Vec<T>, count: usize) {
            values.clear();
            values.resize(count, T::default());
        }
        let sums = &mut self.sums;
        refill(&mut sums.quartets, size.quartets);
        refill(&mut sums.counts, self.ageing.len());
        refill(&mut sums.wide, size.wide_rows);
        refill(&mut sums.narrow, size.narrow_rows);
        sums.since = now;
        sums.began = now;
    }
}

#[inline(always)]
fn add_features(row: &mut WideRow, factor: f64, features: [Four; FEATURES]) {
    let factor = Four::all(factor);
    for (sum, feature) in row.iter_mut().zip(features) {
        *sum = *sum + factor * feature;
    }
    row[FEATURES] = row[FEATURES] + factor;
}

impl Sums {
    pub fn get(&self, entry: Entry) -> f64 {
        match entry {
            Entry::Wide { row, feature, lane } => self.wide[row as usize][feature].0[lane],
            Entry::Narrow { row, by_jobs } => self.narrow[row as usize][usize::from(by_jobs)],
        }
    }

    #[inline(always)]
    pub fn has_quartets(&self) -> bool {
        !self.quartets.is_empty()
    }

    /// Integrates the quartets' features up to `now`. Where events come at a rate, call it before anything changes.
    #[inline(always)]
    pub fn catch_up(&mut self, now: f64) {
        let elapsed = now - std::mem::replace(&mut self.since, now);
        for (quartet, areas) in &mut self.quartets {
            add_features(areas, elapsed, quartet.features_at(now - 0.5 * elapsed));
        }
    }

    /// `seat` counts through the quartets.
    #[inline(always)]
    pub fn set_glimpse(&mut self, seat: usize, glimpse: Glimpse<f64>) {
        self.quartets[seat / STATIONS]
            .0
            .set(seat % STATIONS, glimpse);
    }

    #[inline(always)]
    pub fn set_jobs(&mut self, station: usize, now: f64, jobs: f64) {
        let count = &mut self.counts[station];
        count.area += count.jobs * (now - count.since);
        count.jobs = jobs;
        count.since = now;
    }

    /// Adds `surprise` times the features as they are `now`.
    #[inline(always)]
    pub fn add(&mut self, links: &[Link], now: f64, surprise: f64) {
        if self.has_quartets() {
            for link in links {
                let features = self.quartets[link.seen as usize].0.features_at(now);
                add_features(
                    &mut self.wide[link.sum as usize],
                    surprise * link.scale,
                    features,
                );
            }
            return;
        }
        let (counts, narrow) = (&self.counts[..], &mut self.narrow[..]);
        for link in links {
            let factor = surprise * link.scale;
            let sum = &mut narrow[link.sum as usize];
            *sum = [
                sum[0] + factor,
                sum[1] + factor * counts[link.seen as usize].jobs,
            ];
        }
    }

    #[inline(always)]
    pub fn add_alone(&mut self, narrow_row: u32, surprise: f64) {
        self.narrow[narrow_row as usize][0] += surprise;
    }

    /// For events that come at a rate, which now rises `by` so much.
    ///
    /// Their expected sum, ∫ rate·f dt, is to be taken off. By parts, that is the final rate times ∫ f dt, less
    /// each rise times ∫ f dt up to then. So the rate must be brought to zero as the span ends.
    #[inline(always)]
    pub fn change_rate(&mut self, links: &[Link], now: f64, by: f64) {
        for link in links {
            let factor = by * link.scale;
            if self.has_quartets() {
                let areas = self.quartets[link.seen as usize].1;
                for (sum, area) in self.wide[link.sum as usize].iter_mut().zip(areas) {
                    *sum = *sum + Four::all(factor) * area;
                }
            } else {
                let Count { jobs, area, since } = self.counts[link.seen as usize];
                let sum = &mut self.narrow[link.sum as usize];
                sum[0] += factor * (now - self.began);
                sum[1] += factor * (area + jobs * (now - since));
            }
        }
    }

    pub fn shift_back(&mut self, time: f64) {
        self.quartets
            .iter_mut()
            .for_each(|(quartet, _)| quartet.shift_back(time));
        self.counts.iter_mut().for_each(|count| count.since -= time);
        self.since -= time;
        self.began -= time;
    }
}
