//! The covariates of a station, and their layout in SIMD vectors.
//!
//! A covariate is a function of a station's state, by which the control variates multiply the random inputs.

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

/// The lanes of one vector.
const WIDTH: usize = 4;

impl Covariate {
    /// Its lane in [`Covariates`]. Few stations have both ranks and blocked jobs, so those two share one.
    pub fn lane(self) -> usize {
        match self {
            Covariate::Blocked => Covariate::RankSum as usize,
            Covariate::Timer => Covariate::Blocked as usize,
            _ => self as usize,
        }
    }
}

/// A station's state. It holds until the station's next change.
#[derive(Debug, Clone, Copy, Default)]
pub struct Snapshot {
    /// The jobs, less the servers that can work.
    pub excess: f64,
    /// At the time t, the work left is `work` − t·`drain`.
    pub work: f64,
    pub drain: f64,
    /// The sum of the ranks of the jobs' classes.
    pub rank_sum: f64,
    pub blocked: f64,
    /// At the time t, [`Covariate::Timer`] is `timer` − t·`timer_rate`.
    pub timer: f64,
    pub timer_rate: f64,
}

/// The covariates of one station, or sums of them, in two vectors. Only the second changes between events.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(32))]
pub struct Covariates(pub [[f64; WIDTH]; 2]);

/// The covariates of a station as straight lines in time, from one change there to the next.
#[derive(Debug, Clone, Copy, Default)]
pub struct Trend {
    at_zero: Covariates,
    /// How fast the second vector falls.
    drain: [f64; WIDTH],
}

#[inline(always)]
fn plus_multiple(
    [a, b, c, d]: [f64; WIDTH],
    factor: f64,
    [e, f, g, h]: [f64; WIDTH],
) -> [f64; WIDTH] {
    [
        a + factor * e,
        b + factor * f,
        c + factor * g,
        d + factor * h,
    ]
}

impl Snapshot {
    /// The covariates that count servers or jobs, from [`Covariate::Idle`] to [`Covariate::QueueSquared`].
    #[inline(always)]
    fn counts(&self) -> [f64; WIDTH] {
        let queue = if self.excess > 0.0 { self.excess } else { 0.0 };
        let idle = queue - self.excess;
        [idle, queue, idle * idle, queue * queue]
    }

    /// The covariates at `time`, in the order of [`Covariate`].
    #[inline(always)]
    pub fn covariates_at(&self, time: f64) -> [f64; COVARIATES] {
        let [idle, queue, idle_squared, queue_squared] = self.counts();
        let work = self.work - time * self.drain;
        let timer = self.timer - time * self.timer_rate;
        [
            idle,
            queue,
            idle_squared,
            queue_squared,
            work,
            work * self.excess,
            self.rank_sum,
            self.blocked,
            timer,
        ]
    }
}

impl Covariates {
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> f64 {
        self.0.as_flattened()[lane % (2 * WIDTH)]
    }

    /// Adds `factor` times `other`.
    #[inline(always)]
    pub fn add(&mut self, factor: f64, other: Covariates) {
        let [first, second] = self.0;
        self.0 = [
            plus_multiple(first, factor, other.0[0]),
            plus_multiple(second, factor, other.0[1]),
        ];
    }
}

impl Trend {
    #[inline(always)]
    pub fn of(snapshot: Snapshot) -> Trend {
        let Snapshot {
            excess,
            work,
            drain,
            rank_sum,
            blocked,
            timer,
            timer_rate,
        } = snapshot;
        Trend {
            at_zero: Covariates([
                snapshot.counts(),
                [work, work * excess, rank_sum + blocked, timer],
            ]),
            drain: [drain, drain * excess, 0.0, timer_rate],
        }
    }

    #[inline(always)]
    pub fn at(&self, time: f64) -> Covariates {
        let [counts, amounts] = self.at_zero.0;
        Covariates([counts, plus_multiple(amounts, -time, self.drain)])
    }

    /// Follows the clock as it is set back by `time`.
    pub fn shift_back(&mut self, time: f64) {
        self.at_zero = self.at(time);
    }
}
