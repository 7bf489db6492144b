//! The breakdowns of a machine in a production line, which fails only while it works. Its repairs just lengthen
//! the service in hand.
//!
//! Each lane of a SIMD vector holds one replication. An innovation is a random input less its mean, from which
//! control variates are made.

use serde::{Deserialize, Serialize};

use crate::models::network::Breakdown;
use crate::random::simd::LANES;
use crate::random::{CHUNK, Feed, Sampler, SimdLevel, State};

/// A machine starts at a random age within this range of mean up times, so that replications do not fail in
/// step.
const INITIAL_AGE_IN_UP_TIMES: [f64; 2] = [3.0, 19.0];

/// The distributions of one machine's up times and repair times.
pub struct Failures {
    up: Sampler,
    repair: Sampler,
    uniform: Sampler,
    mean_up: f64,
    is_memoryless: bool,
    /// The first two moments of a repair time.
    moments: [f64; 2],
}

/// One machine's way to its next failure, in one replication.
#[derive(Serialize, Deserialize)]
pub struct FailureState {
    /// The work that is left until the next failure.
    #[serde(rename = "life")]
    time_to_failure: f64,
    ups: Feed,
    repairs: Feed,
}

/// The time lost to repairs in each of a chunk of services, and the number of failures.
#[derive(Clone)]
pub struct Downtime {
    pub lost: [[f64; LANES]; CHUNK],
    pub failures: [f64; LANES],
    /// The innovations in the sum of the repair times, in the sum of their squares, and in the up times that
    /// were drawn.
    pub innovations: [[[f64; LANES]; CHUNK]; INNOVATIONS],
}

pub const INNOVATIONS: usize = 3;

impl Downtime {
    pub const NONE: Downtime = Downtime {
        lost: [[0.0; LANES]; CHUNK],
        failures: [0.0; LANES],
        innovations: [[[0.0; LANES]; CHUNK]; INNOVATIONS],
    };
}

impl FailureState {
    pub fn reseed(&mut self, fresh: FailureState) {
        *self = FailureState {
            time_to_failure: self.time_to_failure,
            ..fresh
        };
    }
}

impl Failures {
    pub fn new(breakdown: &Breakdown, simd: SimdLevel) -> Failures {
        Failures {
            up: Sampler::new(&breakdown.up, simd),
            repair: Sampler::new(&breakdown.repair, simd),
            uniform: Sampler::uniform(simd),
            mean_up: breakdown.up.mean(),
            is_memoryless: breakdown.up.is_exponential(),
            moments: [breakdown.repair.mean(), breakdown.repair.second_moment()],
        }
    }

    /// The state at a random initial age, from the random streams for up times, repairs and that age.
    pub fn start(&self, [ups, repairs, age]: [State; 3]) -> FailureState {
        let [least, most] = INITIAL_AGE_IN_UP_TIMES;
        let up_times = least + (most - least) * Feed::new(age).draw(&self.uniform);
        let mut failure_state = FailureState {
            time_to_failure: -up_times * self.mean_up,
            ups: Feed::new(ups),
            repairs: Feed::new(repairs),
        };
        while failure_state.time_to_failure < 0.0 {
            failure_state.time_to_failure += failure_state.ups.draw(&self.up);
        }
        failure_state
    }

    /// Sets `downtime` to what it is if nothing fails during the service times `works`. [`Failures::add_failures`] then
    /// adds the failures.
    #[inline(always)]
    pub fn expect(&self, works: &[[f64; LANES]], downtime: &mut Downtime) {
        // With exponential up times, failures come at a known rate. Otherwise only the lengths of the repairs
        // and up times are innovations.
        let rate = if self.is_memoryless {
            1.0 / self.mean_up
        } else {
            0.0
        };
        let [first, second, _] = &mut downtime.innovations;
        for (innovations, moment) in [first, second].into_iter().zip(self.moments) {
            for (innovation, work) in innovations
                .as_flattened_mut()
                .iter_mut()
                .zip(works.as_flattened())
            {
                *innovation = -rate * moment * work;
            }
        }
        downtime.innovations[INNOVATIONS - 1][..works.len()].fill([0.0; LANES]);
        downtime.lost[..works.len()].fill([0.0; LANES]);
    }

    /// Adds the failures of one lane's machine during its services.
    #[inline(always)]
    pub fn add_failures(
        &self,
        failure_state: &mut FailureState,
        lane: usize,
        works: &[[f64; LANES]],
        downtime: &mut Downtime,
    ) {
        let mut time_to_failure = failure_state.time_to_failure;
        for (job, work) in works.iter().enumerate() {
            time_to_failure -= work[lane];
            while time_to_failure < 0.0 {
                time_to_failure += self.fail(failure_state, (job, lane), downtime);
            }
        }
        failure_state.time_to_failure = time_to_failure;
    }

    /// Records one failure and its repair, and returns the next up time.
    #[cold]
    fn fail(
        &self,
        failure_state: &mut FailureState,
        (job, lane): (usize, usize),
        downtime: &mut Downtime,
    ) -> f64 {
        let repair = failure_state.repairs.draw(&self.repair);
        let time_to_failure = failure_state.ups.draw(&self.up);
        let innovations = match self.is_memoryless {
            true => [repair, repair * repair, 0.0],
            false => [
                repair - self.moments[0],
                repair * repair - self.moments[1],
                time_to_failure - self.mean_up,
            ],
        };
        for (sums, innovation) in downtime.innovations.iter_mut().zip(innovations) {
            sums[job][lane] += innovation;
        }
        downtime.lost[job][lane] += repair;
        downtime.failures[lane] += 1.0;
        time_to_failure
    }
}
