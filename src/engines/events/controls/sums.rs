//! The running sums of one replication's controls.
//!
//! In a small network an input is multiplied by all the features of SIMD groups of stations. In a large one it is
//! multiplied by the jobs at single stations. Either way it is also summed alone.

use super::snapshot::{F64x4, FEATURES, STATIONS, SimdGroup, Snapshot};

/// Adds an input times what is `seen`, and times `scale`, to the row `sum`. What is seen is a SIMD group, or a station.
#[derive(Debug, Clone, Copy)]
pub struct Link {
    pub sum: u32,
    pub seen: u32,
    pub scale: f64,
}

/// Where a column is summed.
#[derive(Debug, Clone, Copy)]
pub enum Entry {
    /// A feature of one station of a SIMD group. The input alone comes after the last feature.
    Wide {
        row: u32,
        feature: usize,
        lane: usize,
    },
    /// The input alone, or times the jobs.
    Narrow { row: u32, by_jobs: bool },
}

/// How many rows and groups the sums have.
#[derive(Debug, Clone, Copy, Default)]
pub struct Size {
    /// Zero in a large network.
    pub simd_groups: usize,
    pub wide_rows: usize,
    pub narrow_rows: usize,
}

type WideRow = [F64x4; FEATURES + 1];

/// The jobs at a station, and their integral from the start of the span until `since`.
#[derive(Debug, Clone, Copy, Default)]
struct Count {
    jobs: f64,
    area: f64,
    since: f64,
}

/// The sums begin anew with each span.
#[derive(Default)]
pub struct Sums {
    /// With the integrals of their features from the start of the span until `since`.
    simd_groups: Vec<(SimdGroup, WideRow)>,
    since: f64,
    counts: Vec<Count>,
    began: f64,
    wide: Vec<WideRow>,
    narrow: Vec<[f64; 2]>,
}

#[inline(always)]
fn add_features(row: &mut WideRow, factor: f64, features: [F64x4; FEATURES]) {
    let factor = F64x4::all(factor);
    for (sum, feature) in row.iter_mut().zip(features) {
        *sum = *sum + factor * feature;
    }
    row[FEATURES] = row[FEATURES] + factor;
}

impl Sums {
    /// Clears the sums, for a network with so many `stations`.
    pub fn begin_span(&mut self, stations: usize, size: Size, now: f64) {
        fn refill<T: Clone + Default>(values: &mut Vec<T>, count: usize) {
            values.clear();
            values.resize(count, T::default());
        }
        refill(&mut self.simd_groups, size.simd_groups);
        refill(&mut self.counts, stations);
        refill(&mut self.wide, size.wide_rows);
        refill(&mut self.narrow, size.narrow_rows);
        self.since = now;
        self.began = now;
    }

    pub fn get(&self, entry: Entry) -> f64 {
        match entry {
            Entry::Wide { row, feature, lane } => self.wide[row as usize][feature].0[lane],
            Entry::Narrow { row, by_jobs } => self.narrow[row as usize][usize::from(by_jobs)],
        }
    }

    #[inline(always)]
    pub fn has_simd_groups(&self) -> bool {
        !self.simd_groups.is_empty()
    }

    /// Integrates the SIMD groups' features up to `now`. Where events come at a rate, call it before anything changes.
    #[inline(always)]
    pub fn catch_up(&mut self, now: f64) {
        let elapsed = now - std::mem::replace(&mut self.since, now);
        for (simd_group, areas) in &mut self.simd_groups {
            add_features(areas, elapsed, simd_group.features_at(now - 0.5 * elapsed));
        }
    }

    /// `simd_lane` counts through the SIMD groups.
    #[inline(always)]
    pub fn set_snapshot(&mut self, simd_lane: usize, snapshot: Snapshot<f64>) {
        self.simd_groups[simd_lane / STATIONS]
            .0
            .set(simd_lane % STATIONS, snapshot);
    }

    #[inline(always)]
    pub fn set_jobs(&mut self, station: usize, now: f64, jobs: f64) {
        let count = &mut self.counts[station];
        count.area += count.jobs * (now - count.since);
        count.jobs = jobs;
        count.since = now;
    }

    /// Adds `innovation` times the features as they are `now`.
    #[inline(always)]
    pub fn add(&mut self, links: &[Link], now: f64, innovation: f64) {
        if self.has_simd_groups() {
            for link in links {
                let features = self.simd_groups[link.seen as usize].0.features_at(now);
                add_features(
                    &mut self.wide[link.sum as usize],
                    innovation * link.scale,
                    features,
                );
            }
            return;
        }
        let (counts, narrow) = (&self.counts[..], &mut self.narrow[..]);
        for link in links {
            let factor = innovation * link.scale;
            let sum = &mut narrow[link.sum as usize];
            *sum = [
                sum[0] + factor,
                sum[1] + factor * counts[link.seen as usize].jobs,
            ];
        }
    }

    #[inline(always)]
    pub fn add_alone(&mut self, narrow_row: u32, innovation: f64) {
        self.narrow[narrow_row as usize][0] += innovation;
    }

    /// For events that come at a rate, which now rises `by` so much.
    ///
    /// Their expected sum, ∫ rate·f dt, is to be taken off. By parts, that is the final rate times ∫ f dt, less
    /// each rise times ∫ f dt up to then. So the rate must be brought to zero as the span ends.
    #[inline(always)]
    pub fn change_rate(&mut self, links: &[Link], now: f64, by: f64) {
        for link in links {
            let factor = by * link.scale;
            if self.has_simd_groups() {
                let areas = self.simd_groups[link.seen as usize].1;
                for (sum, area) in self.wide[link.sum as usize].iter_mut().zip(areas) {
                    *sum = *sum + F64x4::all(factor) * area;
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
        self.simd_groups
            .iter_mut()
            .for_each(|(simd_group, _)| simd_group.shift_back(time));
        self.counts.iter_mut().for_each(|count| count.since -= time);
        self.since -= time;
        self.began -= time;
    }
}
