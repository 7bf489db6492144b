//! The covariates of four stations at once, so that one vector instruction serves them all.
//!
//! A covariate is a function of a station's state, by which the control variates multiply the random inputs.

use std::ops::{Add, Mul, Sub};

pub const STATIONS: usize = 4;

/// The covariates of a station, in their order.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Covariate {
    /// The servers with no job.
    Idle,
    /// The jobs with no server.
    Queue,
    IdleSquared,
    QueueSquared,
    /// What is left of the services in progress.
    Work,
    /// The work, times the queue less the idle servers.
    WorkByExcess,
    /// The sum of the ranks of the jobs' classes, by urgency or by mean service.
    RankSum,
    Blocked,
    /// The time until a repair, an arrival or a service ends, whichever matters most at the station.
    Timer,
}

pub const COVARIATES: usize = Covariate::Timer as usize + 1;

/// One number for each of the stations.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(32))]
pub struct F64x4(pub [f64; STATIONS]);

/// A station's state, or that of four. It holds until the station's next change.
#[derive(Debug, Clone, Copy, Default)]
pub struct Snapshot<T> {
    /// The jobs, less the servers that can work.
    pub excess: T,
    /// At the time t, the work left is `work` − t·`drain`.
    pub work: T,
    pub drain: T,
    /// The sum of the ranks of the jobs' classes.
    pub rank_sum: T,
    pub blocked: T,
    /// At the time t, [`Covariate::Timer`] is `timer` − t·`timer_rate`.
    pub timer: T,
    pub timer_rate: T,
}

pub type SimdGroup = Snapshot<F64x4>;

impl F64x4 {
    #[inline(always)]
    fn with(self, other: F64x4, operation: impl Fn(f64, f64) -> f64) -> F64x4 {
        let [a, b, c, d] = self.0;
        let [e, f, g, h] = other.0;
        F64x4([
            operation(a, e),
            operation(b, f),
            operation(c, g),
            operation(d, h),
        ])
    }

    #[inline(always)]
    pub fn all(value: f64) -> F64x4 {
        F64x4([value; STATIONS])
    }

    #[inline(always)]
    fn positive_part(self) -> F64x4 {
        self.with(
            F64x4::default(),
            |value, zero| if value > zero { value } else { zero },
        )
    }
}

impl Add for F64x4 {
    type Output = F64x4;

    #[inline(always)]
    fn add(self, other: F64x4) -> F64x4 {
        self.with(other, Add::add)
    }
}

impl Sub for F64x4 {
    type Output = F64x4;

    #[inline(always)]
    fn sub(self, other: F64x4) -> F64x4 {
        self.with(other, Sub::sub)
    }
}

impl Mul for F64x4 {
    type Output = F64x4;

    #[inline(always)]
    fn mul(self, other: F64x4) -> F64x4 {
        self.with(other, Mul::mul)
    }
}

impl SimdGroup {
    #[inline(always)]
    pub fn set(&mut self, lane: usize, station: Snapshot<f64>) {
        self.excess.0[lane] = station.excess;
        self.work.0[lane] = station.work;
        self.drain.0[lane] = station.drain;
        self.rank_sum.0[lane] = station.rank_sum;
        self.blocked.0[lane] = station.blocked;
        self.timer.0[lane] = station.timer;
        self.timer_rate.0[lane] = station.timer_rate;
    }

    /// The covariates at `time`, in the order of [`Covariate`]. Each is a straight line in time.
    #[inline(always)]
    pub fn covariates_at(&self, time: f64) -> [F64x4; COVARIATES] {
        let time = F64x4::all(time);
        let queue = self.excess.positive_part();
        let idle = queue - self.excess;
        let work = self.work - time * self.drain;
        [
            idle,
            queue,
            idle * idle,
            queue * queue,
            work,
            work * self.excess,
            self.rank_sum,
            self.blocked,
            self.timer - time * self.timer_rate,
        ]
    }

    /// Follows the clock as it is set back by `time`.
    pub fn shift_back(&mut self, time: f64) {
        self.work = self.work - F64x4::all(time) * self.drain;
        self.timer = self.timer - F64x4::all(time) * self.timer_rate;
    }
}
