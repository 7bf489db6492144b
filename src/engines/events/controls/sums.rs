//! The running sums of one replication's control variates.
//!
//! Each sums an innovation (a random input less its mean) times a covariate (a function of the state). A small network
//! uses all the covariates of nearby stations. A large one uses the jobs at single stations. Either way the innovation
//! is also summed alone.
//!
//! A span is a stretch of a run, such as 500 customers. A trend holds the covariates of a station from one change there
//! to the next.

use super::snapshot::{Covariates, Trend};

/// One term of a control: an innovation, times `scale`, times the covariates of `seen`, is added to the row `sum`.
///
/// In a large network `seen` is a station. In a small one it is the first of so many `trends`. The row `sum` is then for
/// the innovation alone, and a row for each trend follows it.
#[derive(Debug, Clone, Copy)]
pub struct Product {
    pub sum: u32,
    pub seen: u32,
    pub trends: u32,
    pub scale: f64,
}

/// Where a column is summed.
#[derive(Debug, Clone, Copy)]
pub enum Entry {
    /// The input alone, or times one covariate of one station.
    Vector { row: u32, lane: usize },
    /// The input alone, or times the jobs.
    Scalar { row: u32, by_jobs: bool },
}

/// How many rows and trends the sums have.
#[derive(Debug, Clone, Copy, Default)]
pub struct Size {
    /// It is zero in a large network.
    pub trends: usize,
    pub vector_rows: usize,
    pub scalar_rows: usize,
    /// Whether the trends must be integrated over time, because some events come at a rate.
    pub integrates: bool,
}

/// A trend, and the integrals of its covariates from the start of the span until `since`.
#[derive(Debug, Clone, Copy, Default)]
struct Integrated {
    trend: Trend,
    areas: Covariates,
    since: f64,
}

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
    trends: Vec<Integrated>,
    integrates: bool,
    /// By station, in a large network.
    counts: Vec<Count>,
    /// When the span began.
    began: f64,
    vector_rows: Vec<Covariates>,
    scalar_rows: Vec<[f64; 2]>,
}

impl Integrated {
    #[inline(always)]
    fn areas_at(&self, now: f64) -> Covariates {
        let elapsed = now - self.since;
        let mut areas = self.areas;
        areas.add(elapsed, self.trend.at(now - 0.5 * elapsed));
        areas
    }
}

impl Sums {
    /// Clears the sums, for a network with so many `stations`.
    pub fn begin_span(&mut self, stations: usize, size: Size, now: f64) {
        fn refill<T: Clone + Default>(values: &mut Vec<T>, count: usize) {
            values.clear();
            values.resize(count, T::default());
        }
        refill(&mut self.trends, size.trends);
        refill(&mut self.counts, stations);
        refill(&mut self.vector_rows, size.vector_rows);
        refill(&mut self.scalar_rows, size.scalar_rows);
        self.integrates = size.integrates;
        self.began = now;
    }

    #[inline(always)]
    pub fn get(&self, entry: Entry) -> f64 {
        match entry {
            Entry::Vector { row, lane } => self.vector_rows[row as usize].lane(lane),
            Entry::Scalar { row, by_jobs } => self.scalar_rows[row as usize][usize::from(by_jobs)],
        }
    }

    /// An input of a large network, alone and times the jobs.
    #[inline(always)]
    pub fn scalar_row(&self, row: u32) -> [f64; 2] {
        self.scalar_rows[row as usize]
    }

    #[inline(always)]
    pub fn has_trends(&self) -> bool {
        !self.trends.is_empty()
    }

    #[inline(always)]
    pub fn set_trend(&mut self, index: usize, now: f64, trend: Trend) {
        let integrated = &mut self.trends[index];
        if self.integrates {
            integrated.areas = integrated.areas_at(now);
            integrated.since = now;
        }
        integrated.trend = trend;
    }

    #[inline(always)]
    pub fn set_jobs(&mut self, station: usize, now: f64, jobs: f64) {
        let count = &mut self.counts[station];
        count.area += count.jobs * (now - count.since);
        count.jobs = jobs;
        count.since = now;
    }

    /// Adds `factor` times `alone`, and times the `values` of each trend, to the rows of a small network's `product`.
    #[inline(always)]
    fn add_trends(
        &mut self,
        product: &Product,
        factor: f64,
        alone: f64,
        values: impl Fn(&Integrated) -> Covariates,
    ) {
        let (first, seen, count) = (
            product.sum as usize,
            product.seen as usize,
            product.trends as usize,
        );
        let rows = &mut self.vector_rows[first..][..1 + count];
        rows[0].0[0][0] += factor * alone;
        for (row, integrated) in rows[1..].iter_mut().zip(&self.trends[seen..][..count]) {
            row.add(factor, values(integrated));
        }
    }

    /// Adds `innovation` times the covariates as they are `now`.
    #[inline(always)]
    pub fn add(&mut self, products: &[Product], now: f64, innovation: f64) {
        if self.has_trends() {
            for product in products {
                self.add_trends(
                    product,
                    innovation * product.scale,
                    1.0,
                    #[inline(always)]
                    |integrated| integrated.trend.at(now),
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
        let elapsed = now - self.began;
        for product in products {
            let factor = by * product.scale;
            if self.has_trends() {
                self.add_trends(
                    product,
                    factor,
                    elapsed,
                    #[inline(always)]
                    |integrated| integrated.areas_at(now),
                );
            } else {
                let Count { jobs, area, since } = self.counts[product.seen as usize];
                let sum = &mut self.scalar_rows[product.sum as usize];
                sum[0] += factor * elapsed;
                sum[1] += factor * (area + jobs * (now - since));
            }
        }
    }

    pub fn shift_back(&mut self, time: f64) {
        for integrated in &mut self.trends {
            integrated.trend.shift_back(time);
            integrated.since -= time;
        }
        self.counts.iter_mut().for_each(|count| count.since -= time);
        self.began -= time;
    }
}
