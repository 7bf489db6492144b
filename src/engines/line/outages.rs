//! Breakdowns of a machine that fails only while it works. Its repairs just lengthen the service in hand.

use serde::{Deserialize, Serialize};

use crate::models::network::Breakdown;
use crate::random::simd::LANES;
use crate::random::{CHUNK, Feed, Sampler, SimdLevel, State};

/// A machine starts at a random moment between so many mean lives, so that replications do not fail in step.
const LIVES_LIVED: [f64; 2] = [3.0, 19.0];

pub struct Failures {
    up: Sampler,
    repair: Sampler,
    uniform: Sampler,
    mean_up: f64,
    is_memoryless: bool,
    /// Of a repair.
    moments: [f64; 2],
}

#[derive(Serialize, Deserialize)]
pub struct Wear {
    /// The work that is left until the next failure.
    life: f64,
    ups: Feed,
    repairs: Feed,
}

/// What befell each of a chunk of services.
#[derive(Clone)]
pub struct Outages {
    pub lost: [[f64; LANES]; CHUNK],
    pub failures: [f64; LANES],
    /// The surprises in the repairs' sum, in the sum of their squares, and in the lives that were drawn.
    pub surprises: [[[f64; LANES]; CHUNK]; SURPRISES],
}

pub const SURPRISES: usize = 3;

impl Outages {
    pub const NONE: Outages = Outages {
        lost: [[0.0; LANES]; CHUNK],
        failures: [0.0; LANES],
        surprises: [[[0.0; LANES]; CHUNK]; SURPRISES],
    };
}

impl Wear {
    pub fn reseed(&mut self, fresh: Wear) {
        *self = Wear {
            life: self.life,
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

    pub fn start(&self, [ups, repairs, age]: [State; 3]) -> Wear {
        let [least, most] = LIVES_LIVED;
        let lives = least + (most - least) * Feed::new(age).draw(&self.uniform);
        let mut wear = Wear {
            life: -lives * self.mean_up,
            ups: Feed::new(ups),
            repairs: Feed::new(repairs),
        };
        while wear.life < 0.0 {
            wear.life += wear.ups.draw(&self.up);
        }
        wear
    }

    /// Sets `outages` to those of `works` if nothing fails. [`Failures::wear_out`] then adds what does.
    #[inline(always)]
    pub fn expect(&self, works: &[[f64; LANES]], outages: &mut Outages) {
        // Without a memory, failures come at a rate. Otherwise only the lengths of the repairs and lives are surprises.
        let rate = if self.is_memoryless {
            1.0 / self.mean_up
        } else {
            0.0
        };
        let [first, second, _] = &mut outages.surprises;
        for (surprises, moment) in [first, second].into_iter().zip(self.moments) {
            for (surprise, work) in surprises
                .as_flattened_mut()
                .iter_mut()
                .zip(works.as_flattened())
            {
                *surprise = -rate * moment * work;
            }
        }
        outages.surprises[SURPRISES - 1][..works.len()].fill([0.0; LANES]);
        outages.lost[..works.len()].fill([0.0; LANES]);
    }

    /// Takes the machine of one lane through its services.
    #[inline(always)]
    pub fn wear_out(
        &self,
        wear: &mut Wear,
        lane: usize,
        works: &[[f64; LANES]],
        outages: &mut Outages,
    ) {
        let mut life = wear.life;
        for (job, work) in works.iter().enumerate() {
            life -= work[lane];
            while life < 0.0 {
                life += self.fail(wear, (job, lane), outages);
            }
        }
        wear.life = life;
    }

    /// Returns the next life.
    #[cold]
    fn fail(&self, wear: &mut Wear, (job, lane): (usize, usize), outages: &mut Outages) -> f64 {
        let repair = wear.repairs.draw(&self.repair);
        let life = wear.ups.draw(&self.up);
        let surprises = match self.is_memoryless {
            true => [repair, repair * repair, 0.0],
            false => [
                repair - self.moments[0],
                repair * repair - self.moments[1],
                life - self.mean_up,
            ],
        };
        for (sums, surprise) in outages.surprises.iter_mut().zip(surprises) {
            sums[job][lane] += surprise;
        }
        outages.lost[job][lane] += repair;
        outages.failures[lane] += 1.0;
        life
    }
}
