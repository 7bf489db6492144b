//! The features of four stations at once, so that one vector instruction serves them all.

use std::ops::{Add, Mul, Sub};

pub const STATIONS: usize = 4;

/// The features of a station, in their order.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Feature {
    /// Servers with no job, and jobs with no server.
    Idle,
    Queue,
    IdleSquared,
    QueueSquared,
    /// What is left of the services in hand, and that times the queue less the idle servers.
    Work,
    WorkByExcess,
    Marked,
    Blocked,
    Timer,
}

pub const FEATURES: usize = Feature::Timer as usize + 1;

/// One number for each of the stations.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(32))]
pub struct Four(pub [f64; STATIONS]);

/// A station's state, or that of four. It holds until the station's next change.
#[derive(Debug, Clone, Copy, Default)]
pub struct Glimpse<T> {
    /// The jobs, less the servers that can work.
    pub excess: T,
    /// At the time t, the work left is `work` − t·`drain`.
    pub work: T,
    pub drain: T,
    /// The jobs of the classes that stand out there, and those that are blocked.
    pub marked: T,
    pub blocked: T,
    /// At the time t, the timer shows `timer` − t·`timer_rate`.
    pub timer: T,
    pub timer_rate: T,
}

pub type Quartet = Glimpse<Four>;

impl Four {
    #[inline(always)]
    fn with(self, other: Four, operation: impl Fn(f64, f64) -> f64) -> Four {
        let [a, b, c, d] = self.0;
        let [e, f, g, h] = other.0;
        Four([
            operation(a, e),
            operation(b, f),
            operation(c, g),
            operation(d, h),
        ])
    }

    #[inline(always)]
    pub fn all(value: f64) -> Four {
        Four([value; STATIONS])
    }

    #[inline(always)]
    fn positive_part(self) -> Four {
        self.with(
            Four::default(),
            |value, zero| if value > zero { value } else { zero },
        )
    }
}

impl Add for Four {
    type Output = Four;

    #[inline(always)]
    fn add(self, other: Four) -> Four {
        self.with(other, Add::add)
    }
}

impl Sub for Four {
    type Output = Four;

    #[inline(always)]
    fn sub(self, other: Four) -> Four {
        self.with(other, Sub::sub)
    }
}

impl Mul for Four {
    type Output = Four;

    #[inline(always)]
    fn mul(self, other: Four) -> Four {
        self.with(other, Mul::mul)
    }
}

impl Quartet {
    #[inline(always)]
    pub fn set(&mut self, lane: usize, station: Glimpse<f64>) {
        self.excess.0[lane] = station.excess;
        self.work.0[lane] = station.work;
        self.drain.0[lane] = station.drain;
        self.marked.0[lane] = station.marked;
        self.blocked.0[lane] = station.blocked;
        self.timer.0[lane] = station.timer;
        self.timer_rate.0[lane] = station.timer_rate;
    }

    /// In the order of [`Feature`]. Each is a straight line in time.
    #[inline(always)]
    pub fn features_at(&self, time: f64) -> [Four; FEATURES] {
        let time = Four::all(time);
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
            self.marked,
            self.blocked,
            self.timer - time * self.timer_rate,
        ]
    }

    pub fn shift_back(&mut self, time: f64) {
        self.work = self.work - Four::all(time) * self.drain;
        self.timer = self.timer - Four::all(time) * self.timer_rate;
    }
}
