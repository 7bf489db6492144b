//! Draws again what is left of a time in progress, given its age.
//!
//! The remaining time that is already scheduled is itself such a draw. So wherever a method gives up, keeping that
//! value is exact.

use std::sync::Arc;

use super::ageing::{Ageing, pick};
use super::law::Law;
use super::phases::{Matrix, Phases};

/// First, whole times are simply drawn until one exceeds the age, at most this often.
const PLAIN_TRIES: usize = 3;
/// The most attempts of a rejection method for a tail. Such methods accept most of what they try.
const TAIL_TRIES: usize = 16;
/// An age is known to this share of the mean. Without the margin, an atom that has just passed could be drawn again.
const ROUNDING: f64 = 1e-6;
/// An [`Ageing`] finds the phase at a given age. Its table costs the cube of the number of phases.
const MOST_PHASES: usize = 100;

/// A source of uniforms, or of whole times.
pub type Draws<'a> = &'a mut dyn FnMut() -> f64;

pub struct Residual {
    law: Law,
    margin: f64,
    phases: Option<AgedPhases>,
    /// For an empirical law: its values from the largest down, each with the chance of it or a larger one.
    tails: Vec<(f64, f64)>,
}

/// A law with phases, ready for draws at any age.
pub struct AgedPhases {
    phases: Arc<Phases>,
    ageing: Ageing,
}

fn exponential(uniform: Draws) -> f64 {
    -libm::log(uniform())
}

impl AgedPhases {
    pub fn new(phases: &Arc<Phases>) -> AgedPhases {
        AgedPhases {
            ageing: Ageing::new(&phases.rates_within()),
            phases: phases.clone(),
        }
    }

    /// What is left of a time that began in `first_phase`, if that is known, and the phase that it ends in.
    pub fn rest(
        &self,
        first_phase: Option<usize>,
        age: f64,
        uniform: Draws,
    ) -> Option<(f64, usize)> {
        let initial = self.phases.initial();
        let start = match first_phase {
            Some(first) => (0..initial.len())
                .map(|phase| f64::from(phase == first))
                .collect(),
            None => initial.to_vec(),
        };
        let phase = self.ageing.phase_at(start, age, uniform())?;
        Some(self.finish(phase, uniform))
    }

    /// Like [`AgedPhases::rest`], from a current `phase` that is known.
    pub fn finish(&self, phase: usize, uniform: Draws) -> (f64, usize) {
        self.phases.finish(phase, uniform)
    }
}

pub fn coxian_phases(rates: &[f64], onward: &[f64]) -> Phases {
    let mut within: Matrix = vec![vec![0.0; rates.len()]; rates.len()];
    for (phase, rate) in rates.iter().enumerate() {
        within[phase][phase] = -rate;
        if let Some((next, chance)) = within[phase].get_mut(phase + 1).zip(onward.get(phase)) {
            *next = rate * chance;
        }
    }
    Phases::independent(
        (0..rates.len())
            .map(|phase| f64::from(phase == 0))
            .collect(),
        &within,
    )
}

fn tails_of(values: &[f64], probabilities: &[f64]) -> Vec<(f64, f64)> {
    let mut tails: Vec<(f64, f64)> = values
        .iter()
        .copied()
        .zip(probabilities.iter().copied())
        .collect();
    tails.sort_by(|a, b| b.0.total_cmp(&a.0));
    for index in 1..tails.len() {
        tails[index].1 += tails[index - 1].1;
    }
    tails
}

impl Residual {
    /// `None` for a time that is fixed.
    pub fn new(law: &Law) -> Option<Residual> {
        let phases = match law {
            Law::Phases(phases) => Some(AgedPhases::new(phases)),
            Law::Coxian { rates, onward } if rates.len() <= MOST_PHASES => {
                Some(AgedPhases::new(&coxian_phases(rates, onward).into()))
            }
            _ => None,
        };
        let tails = match law {
            Law::Empirical {
                values,
                probabilities,
            } => tails_of(values, probabilities),
            _ => Vec::new(),
        };
        law.is_random().then(|| Residual {
            law: law.clone(),
            margin: ROUNDING * law.mean(),
            phases,
            tails,
        })
    }

    /// A new value for the time that is `left` at `age`. `fresh` draws whole times.
    pub fn redraw(&self, (age, left): (f64, f64), fresh: Draws, uniform: Draws) -> f64 {
        if self.law.is_exponential() {
            return fresh();
        }
        if left <= self.margin {
            return left;
        }
        let least = age + self.margin;
        let plain = (0..PLAIN_TRIES).map(|_| fresh()).find(|&time| time > least);
        plain
            .or_else(|| self.beyond(least, uniform))
            .map_or(left, |time| (time - age).max(self.margin))
    }

    /// A time that exceeds `least`, however far in the tail that is.
    fn beyond(&self, least: f64, uniform: Draws) -> Option<f64> {
        match self.law {
            Law::Gamma { shape, scale } => {
                Some(scale * gamma_beyond(shape, least / scale, uniform)?)
            }
            Law::Hyperexponential {
                ref probabilities,
                ref rates,
            } => {
                let slowest = rates.iter().copied().fold(f64::INFINITY, f64::min);
                let survives =
                    |(chance, rate): (&f64, &f64)| chance * libm::exp((slowest - rate) * least);
                let weights: Vec<f64> = probabilities.iter().zip(rates).map(survives).collect();
                let rate = rates[pick(&weights, uniform())?];
                Some(least + exponential(uniform) / rate)
            }
            Law::Uniform { min, max } => Some(max - (max - min.max(least)) * uniform()),
            Law::Triangular { mode, max, .. } => {
                (least >= mode).then(|| max - (max - least) * uniform().sqrt())
            }
            Law::Normal { mean, sd } => {
                Some(mean + sd * normal_beyond((least - mean) / sd, uniform)?)
            }
            Law::Lognormal { mu, sigma } => Some(libm::exp(
                mu + sigma * normal_beyond((libm::log(least) - mu) / sigma, uniform)?,
            )),
            Law::Weibull { shape, scale } => {
                let hazard = libm::pow(least / scale, shape) + exponential(uniform);
                Some(scale * libm::pow(hazard, 1.0 / shape))
            }
            Law::Pareto { shape, scale } => {
                Some(least.max(scale) * libm::pow(uniform(), -1.0 / shape))
            }
            Law::Empirical { .. } => {
                let larger = &self.tails[..self.tails.partition_point(|tail| tail.0 > least)];
                let chance = uniform() * larger.last()?.1;
                Some(
                    larger
                        .get(larger.partition_point(|tail| tail.1 <= chance))?
                        .0,
                )
            }
            Law::Coxian { .. } | Law::Phases(_) => {
                Some(least + self.phases.as_ref()?.rest(None, least, uniform)?.0)
            }
            Law::Deterministic { .. } | Law::Exponential { .. } => None,
        }
    }
}

/// A gamma variate above `least`, by rejection from the exponential that touches the density at `least`, which must be
/// past the mode.
fn gamma_beyond(shape: f64, least: f64, uniform: Draws) -> Option<f64> {
    let rate = Some(1.0 - (shape - 1.0).max(0.0) / least).filter(|&rate| rate > 0.0)?;
    (0..TAIL_TRIES).find_map(|_| {
        let excess = exponential(uniform) / rate;
        let shortfall = (1.0 - rate) * excess - (shape - 1.0) * libm::log1p(excess / least);
        (exponential(uniform) > shortfall).then_some(least + excess)
    })
}

/// Marsaglia's (1964) method for the tail of the standard normal law.
fn normal_beyond(least: f64, uniform: Draws) -> Option<f64> {
    (0..TAIL_TRIES).filter(|_| least > 0.0).find_map(|_| {
        let value = (least * least + 2.0 * exponential(uniform)).sqrt();
        (uniform() * value < least).then_some(value)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Feed, Sampler, SimdLevel, Streams};
    use crate::testing::{assert_mean_within, every_law, uniforms};

    fn draws_of(law: &Law) -> impl FnMut() -> f64 + use<> {
        let sampler = Sampler::new(law, SimdLevel::fastest());
        let mut feed = Feed::new(Streams::new(3).starting_at(0).next().unwrap().substream(0));
        move || feed.draw(&sampler)
    }

    #[test]
    fn a_time_drawn_again_has_the_law_of_one_that_outlived_its_age() {
        let mut source = uniforms(4);
        let mut uniform = || source.next().unwrap();
        for law in every_law().iter().filter(|law| law.is_random()) {
            let residual = Residual::new(law).unwrap();
            let mut fresh = draws_of(law);
            let age = (law.mean() * (1.0 + law.scv().sqrt())).min(2.9);
            let lefts: Vec<f64> = (0..100_000)
                .map(|_| fresh() - age)
                .filter(|&left| left > 0.0)
                .collect();
            let mut redraw = |left| residual.redraw((age, left), &mut fresh, &mut uniform);
            let pairs: Vec<(f64, f64)> =
                lefts.into_iter().map(|left| (left, redraw(left))).collect();
            for power in [0.5, 2.0] {
                let changes = pairs
                    .iter()
                    .map(|(old, new)| new.powf(power) - old.powf(power));
                assert_mean_within(changes, 0.0, 4.0, &format!("{law:?}"));
            }
            let kept = pairs.iter().filter(|(old, new)| old == new).count();
            assert!(
                kept < pairs.len() / 50 || matches!(law, Law::Empirical { .. }),
                "{law:?}"
            );
        }
    }

    #[test]
    fn far_in_the_tail_the_rest_has_its_known_mean() {
        let mut source = uniforms(5);
        let mut uniform = || source.next().unwrap();
        let two_phases = Law::Coxian {
            rates: vec![1.0, 1.0],
            onward: vec![1.0],
        };
        // An Erlang time with two phases is still in the first with the chance 1/(1 + age).
        for (law, age, expected) in [
            (
                Law::Gamma {
                    shape: 2.0,
                    scale: 1.0,
                },
                39.0,
                1.025,
            ),
            (two_phases.clone(), 39.0, 1.025),
            (two_phases, 1999.0, 1.0005),
            (
                Law::Pareto {
                    shape: 5.0,
                    scale: 1.0,
                },
                400.0,
                100.0,
            ),
            (
                Law::Hyperexponential {
                    probabilities: vec![0.9, 0.1],
                    rates: vec![2.0, 0.2],
                },
                5000.0,
                5.0,
            ),
        ] {
            let residual = Residual::new(&law).unwrap();
            let mut fresh = draws_of(&law);
            let lefts = (0..50_000).map(|_| residual.redraw((age, 7.0), &mut fresh, &mut uniform));
            assert_mean_within(lefts, expected, 4.0, &format!("{law:?}"));
        }
    }
}
