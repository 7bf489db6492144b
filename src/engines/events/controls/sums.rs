//! The running sums of one replication's control variates.
//!
//! Each sums an innovation (a random input less its mean) times a covariate (a function of the state). A small network
//! uses all the covariates of SIMD groups of four stations. A large one uses the jobs at single stations. Either way
//! the innovation is also summed alone.
//!
//! A span is a stretch of a run, such as 500 customers.

use super::snapshot::{COVARIATES, F64x4, STATIONS, SimdGroup, Snapshot};

/// One term of a control: an innovation, times `scale`, times the covariates of `seen`, is added to the row `sum`.
/// `seen` is a SIMD group in a small network, and a station in a large one.
#[derive(Debug, Clone, Copy)]
pub struct Product {
    pub sum: u32,
    pub seen: u32,
    pub scale: f64,
}

/// Where a column is summed.
#[derive(Debug, Clone, Copy)]
pub enum Entry {
    /// One covariate of one station of a SIMD group. The input alone comes after the last covariate.
    Vector {
        row: u32,
        covariate: usize,
        lane: usize,
    },
    /// The input alone, or times the jobs.
    Scalar { row: u32, by_jobs: bool },
}

/// How many rows and groups the sums have.
#[derive(Debug, Clone, Copy, Default)]
pub struct Size {
    /// The number of groups of four stations. It is zero in a large network.
    pub simd_groups: usize,
    pub vector_rows: usize,
    pub scalar_rows: usize,
}

type VectorRow = [F64x4; COVARIATES + 1];

/// The jobs at a station, and their integral from the start of the span until `since`.
#[derive(Debug, Clone, Copy, Default)]
struct Count {
    jobs: f64,
    area: f64,
    since: f64,
}

/// The sums of one span.
#[derive(Default)]
pub struct Sums {
    /// Each group, with the integrals of its covariates from the start of the span until `since`.
    simd_groups: Vec<(SimdGroup, VectorRow)>,
    since: f64,
    /// By station, in a large network.
    counts: Vec<Count>,
    /// When the span began.
    began: f64,
    vector_rows: Vec<VectorRow>,
    scalar_rows: Vec<[f64; 2]>,
}

#[inline(always)]
fn add_covariates(row: &mut VectorRow, factor: f64, covariates: [F64x4; COVARIATES]) {
    let factor = F64x4::all(factor);
    for (sum, covariate) in row.iter_mut().zip(covariates) {
        *sum = *sum + factor * covariate;
    }
    row[COVARIATES] = row[COVARIATES] + factor;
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
        refill(&mut self.vector_rows, size.vector_rows);
        refill(&mut self.scalar_rows, size.scalar_rows);
        self.since = now;
        self.began = now;
    }

    pub fn get(&self, entry: Entry) -> f64 {
        match entry {
            Entry::Vector {
                row,
                covariate,
                lane,
            } => self.vector_rows[row as usize][covariate].0[lane],
            Entry::Scalar { row, by_jobs } => self.scalar_rows[row as usize][usize::from(by_jobs)],
        }
    }

    #[inline(always)]
    pub fn has_simd_groups(&self) -> bool {
        !self.simd_groups.is_empty()
    }

    /// Integrates the SIMD groups' covariates up to `now`. Where events come at a rate, call it before anything
    /// changes.
    #[inline(always)]
    pub fn integrate_to(&mut self, now: f64) {
        let elapsed = now - std::mem::replace(&mut self.since, now);
        for (simd_group, areas) in &mut self.simd_groups {
            add_covariates(
                areas,
                elapsed,
                simd_group.covariates_at(now - 0.5 * elapsed),
            );
        }
    }

    /// Records the state of one station. `simd_lane` counts through the SIMD groups.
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

    /// Adds `innovation` times the covariates as they are `now`.
    #[inline(always)]
    pub fn add(&mut self, products: &[Product], now: f64, innovation: f64) {
        if self.has_simd_groups() {
            for product in products {
                let covariates = self.simd_groups[product.seen as usize].0.covariates_at(now);
                add_covariates(
                    &mut self.vector_rows[product.sum as usize],
                    innovation * product.scale,
                    covariates,
                );
            }
            return;
        }
        let (counts, scalar_rows) = (&self.counts[..], &mut self.scalar_rows[..]);
        for product in products {
            let factor = innovation * product.scale;
            let sum = &mut scalar_rows[product.sum as usize];
            *sum = [
                sum[0] + factor,
                sum[1] + factor * counts[product.seen as usize].jobs,
            ];
        }
    }

    #[inline(always)]
    pub fn add_alone(&mut self, scalar_row: u32, innovation: f64) {
        self.scalar_rows[scalar_row as usize][0] += innovation;
    }

    /// Records that the rate of some events rises `by` so much.
    ///
    /// Their expected sum, ∫ rate·f dt, is to be taken off. By parts, that is the final rate times ∫ f dt, less each
    /// rise times ∫ f dt up to then. So the rate must be brought to zero as the span ends.
    #[inline(always)]
    pub fn change_rate(&mut self, products: &[Product], now: f64, by: f64) {
        for product in products {
            let factor = by * product.scale;
            if self.has_simd_groups() {
                let areas = self.simd_groups[product.seen as usize].1;
                for (sum, area) in self.vector_rows[product.sum as usize].iter_mut().zip(areas) {
                    *sum = *sum + F64x4::all(factor) * area;
                }
            } else {
                let Count { jobs, area, since } = self.counts[product.seen as usize];
                let sum = &mut self.scalar_rows[product.sum as usize];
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
