//! Probability laws of times, with their moments and transforms.

use std::f64::consts::{PI, SQRT_2};
use std::sync::Arc;

use super::phases::Phases;

/// A tail is light if it has moments beyond this order. With such services the square of a wait has a variance, with
/// room to spare.
const LIGHT_TAIL: f64 = 8.0;
/// A squared coefficient of variation below this is rounding.
const ROUNDING: f64 = 1e-12;

/// Integrals over the normal law stop this many standard deviations from its mean.
const NORMAL_REACH: f64 = 10.0;

/// The cap on [`Law::memory`], as a multiple of the mean. With no third moment the memory is infinite, and no warm-up
/// would do.
const LONGEST_MEMORY: f64 = 300.0;

/// A run has seen a law's large values only after this many draws for each unit of [`Law::kurtosis_about_zero`].
pub const FEWEST_FOR_EACH_KURTOSIS: f64 = 5.0;

/// The law of a non-negative time. `config` checks the parameters.
#[derive(Debug, Clone, PartialEq)]
pub enum Law {
    Deterministic {
        value: f64,
    },
    Exponential {
        mean: f64,
    },
    /// Erlang when the shape is whole.
    Gamma {
        shape: f64,
        scale: f64,
    },
    Hyperexponential {
        probabilities: Vec<f64>,
        rates: Vec<f64>,
    },
    /// Phases in series; after phase `i` the next follows with probability `onward[i]`.
    Coxian {
        rates: Vec<f64>,
        onward: Vec<f64>,
    },
    Uniform {
        min: f64,
        max: f64,
    },
    Triangular {
        min: f64,
        mode: f64,
        max: f64,
    },
    /// N(`mean`, `sd`²), with a negative draw drawn again.
    Normal {
        mean: f64,
        sd: f64,
    },
    /// exp(N(`mu`, `sigma`²)).
    Lognormal {
        mu: f64,
        sigma: f64,
    },
    Weibull {
        shape: f64,
        scale: f64,
    },
    /// P(X > x) = (`scale`/x)^`shape` for x ≥ `scale`.
    Pareto {
        shape: f64,
        scale: f64,
    },
    Empirical {
        values: Vec<f64>,
        probabilities: Vec<f64>,
    },
    /// A phase-type law, or the times of a Markovian arrival process.
    Phases(Arc<Phases>),
}

impl Law {
    pub fn mean(&self) -> f64 {
        self.moments().0
    }

    pub fn second_moment(&self) -> f64 {
        self.moments().1
    }

    pub fn variance(&self) -> f64 {
        self.second_moment() - self.mean().powi(2)
    }

    /// The squared coefficient of variation. It is 0 for a time that is always zero.
    pub fn scv(&self) -> f64 {
        (self.second_moment() / self.mean().powi(2) - 1.0).max(0.0)
    }

    /// E[X³]/3E[X²]: how long it takes the jobs in service to get their steady-state ages, where a
    /// long tail makes that longer than the mean.
    pub fn memory(&self) -> f64 {
        let third_moment = match *self {
            Law::Gamma { shape, scale } => shape * (shape + 1.0) * (shape + 2.0) * scale.powi(3),
            Law::Lognormal { mu, sigma } => libm::exp(3.0 * mu + 4.5 * sigma * sigma),
            Law::Weibull { shape, scale } => scale.powi(3) * libm::tgamma(1.0 + 3.0 / shape),
            Law::Pareto { shape, scale } => scale.powi(3) * pareto_factor(shape, 3.0),
            Law::Hyperexponential {
                ref probabilities,
                ref rates,
            } => mixed(probabilities, rates, |rate| 6.0 / rate.powi(3)),
            Law::Empirical {
                ref values,
                ref probabilities,
            } => mixed(probabilities, values, |value| value.powi(3)),
            Law::Phases(ref phases) => phases.moments[2],
            _ => return 0.0,
        };
        let memory = third_moment / (3.0 * self.second_moment());
        if memory.is_nan() {
            0.0
        } else {
            memory
                .min(LONGEST_MEMORY * self.mean())
                .max(self.correlation_time())
        }
    }

    /// E[X⁴]/E[X²]²: 1 for a fixed value and 6 for an exponential. To estimate the mean of X² takes many times that
    /// number of draws.
    pub fn kurtosis_about_zero(&self) -> f64 {
        let fourth_moment = match *self {
            Law::Exponential { mean } => 24.0 * mean.powi(4),
            Law::Gamma { shape, scale } => {
                shape * (shape + 1.0) * (shape + 2.0) * (shape + 3.0) * scale.powi(4)
            }
            Law::Lognormal { sigma, .. } => return libm::exp(4.0 * sigma * sigma),
            Law::Weibull { shape, scale } => scale.powi(4) * libm::tgamma(1.0 + 4.0 / shape),
            Law::Pareto { shape, scale } => scale.powi(4) * pareto_factor(shape, 4.0),
            Law::Hyperexponential {
                ref probabilities,
                ref rates,
            } => mixed(probabilities, rates, |rate| 24.0 / rate.powi(4)),
            Law::Empirical {
                ref values,
                ref probabilities,
            } => mixed(probabilities, values, |value| value.powi(4)),
            // For phases, the worst case is taken: an exponential time that comes with the chance of the rarest phase.
            Law::Coxian { .. } | Law::Phases(_) => return 6.0 / self.rarest_branch(),
            // For a short tail a rough value will do.
            Law::Deterministic { .. }
            | Law::Uniform { .. }
            | Law::Triangular { .. }
            | Law::Normal { .. } => {
                return 1.0 + 3.0 * self.scv();
            }
        };
        match self.second_moment() {
            0.0 => 1.0,
            f64::INFINITY => f64::INFINITY,
            second => fourth_moment / (second * second),
        }
    }

    /// Whether one draw tells of the next.
    pub fn is_correlated(&self) -> bool {
        matches!(self, Law::Phases(phases) if phases.is_correlated)
    }

    /// How long the correlation between draws lasts, in time. It is 0 for independent draws.
    pub fn correlation_time(&self) -> f64 {
        match self {
            Law::Phases(phases) => phases.correlation_time,
            _ => 0.0,
        }
    }

    /// [`Law::scv`], raised by any correlation between draws, which lengthens a queue in the same way.
    pub fn variability(&self) -> f64 {
        match self {
            Law::Phases(phases) => phases.variability.max(self.scv()),
            _ => self.scv(),
        }
    }

    /// Moments of this order and above are infinite.
    pub fn tail_index(&self) -> f64 {
        match self {
            Law::Pareto { shape, .. } => *shape,
            _ => f64::INFINITY,
        }
    }

    /// Whether control variates may be used. They need independent draws, and waits whose square has a variance.
    pub fn admits_controls(&self) -> bool {
        !self.has_heavy_tail() && !self.is_correlated()
    }

    pub fn has_heavy_tail(&self) -> bool {
        self.tail_index() <= LIGHT_TAIL
    }

    /// The values that the law takes with a positive chance.
    pub fn atoms(&self) -> &[f64] {
        match self {
            Law::Deterministic { value } => std::slice::from_ref(value),
            Law::Empirical { values, .. } => values,
            Law::Uniform { min, max } | Law::Triangular { min, max, .. } if min == max => {
                std::slice::from_ref(min)
            }
            Law::Normal { mean, sd } if *sd == 0.0 => std::slice::from_ref(mean),
            _ => &[],
        }
    }

    pub fn is_random(&self) -> bool {
        self.second_moment() > self.mean().powi(2) * (1.0 + ROUNDING)
    }

    /// The largest value of a law of whole numbers, which is fixed or lists its values.
    pub fn largest_count(&self) -> f64 {
        match self {
            Law::Empirical { values, .. } => values.iter().copied().fold(0.0, f64::max),
            fixed => fixed.mean(),
        }
    }

    /// Minus the logarithm of the chance that a draw exceeds `time`, for the laws that are used for long tails.
    pub fn hazard(&self, time: f64) -> Option<f64> {
        let of_chance = |chance: f64| -libm::log(chance.max(f64::MIN_POSITIVE));
        Some(match *self {
            Law::Exponential { mean } => time / mean,
            Law::Weibull { shape, scale } => libm::pow(time / scale, shape),
            Law::Pareto { shape, scale } => shape * libm::log(time / scale).max(0.0),
            Law::Lognormal { mu, sigma } => of_chance(normal_below((mu - libm::log(time)) / sigma)),
            Law::Hyperexponential {
                ref probabilities,
                ref rates,
            } => of_chance(mixed(probabilities, rates, |rate| libm::exp(-rate * time))),
            _ => return None,
        })
    }

    /// The chance of the least likely of its phases or values. It is 1 for a smooth law.
    pub fn rarest_branch(&self) -> f64 {
        match self {
            Law::Hyperexponential { probabilities, .. } | Law::Empirical { probabilities, .. } => {
                probabilities
                    .iter()
                    .copied()
                    .filter(|&chance| chance > 0.0)
                    .fold(1.0, f64::min)
            }
            Law::Coxian { onward, .. } => {
                onward.iter().take_while(|&&chance| chance > 0.0).product()
            }
            Law::Phases(phases) => phases.rarest_phase(),
            _ => 1.0,
        }
    }

    /// Whether a draw can be near any positive value.
    pub fn takes_any_value(&self) -> bool {
        match self {
            Law::Deterministic { .. }
            | Law::Uniform { .. }
            | Law::Triangular { .. }
            | Law::Pareto { .. }
            | Law::Empirical { .. } => false,
            Law::Exponential { .. }
            | Law::Gamma { .. }
            | Law::Hyperexponential { .. }
            | Law::Coxian { .. }
            | Law::Normal { .. }
            | Law::Lognormal { .. }
            | Law::Weibull { .. }
            | Law::Phases(_) => self.is_random(),
        }
    }

    pub fn is_exponential(&self) -> bool {
        matches!(self, Law::Exponential { .. })
    }

    fn moments(&self) -> (f64, f64) {
        match *self {
            Law::Phases(ref phases) => (phases.moments[0], phases.moments[1]),
            Law::Deterministic { value } => (value, value * value),
            Law::Exponential { mean } => (mean, 2.0 * mean * mean),
            Law::Gamma { shape, scale } => (shape * scale, shape * (shape + 1.0) * scale * scale),
            Law::Hyperexponential {
                ref probabilities,
                ref rates,
            } => (
                mixed(probabilities, rates, |rate| 1.0 / rate),
                mixed(probabilities, rates, |r| 2.0 / (r * r)),
            ),
            Law::Coxian {
                ref rates,
                ref onward,
            } => coxian_moments(rates, onward),
            Law::Uniform { min, max } => {
                ((min + max) / 2.0, (min * min + min * max + max * max) / 3.0)
            }
            Law::Triangular {
                min: a,
                mode: c,
                max: b,
            } => (
                (a + b + c) / 3.0,
                (a * a + b * b + c * c + a * b + a * c + b * c) / 6.0,
            ),
            Law::Normal { mean, sd } => positive_normal_moments(mean, sd),
            Law::Lognormal { mu, sigma } => (
                libm::exp(mu + sigma * sigma / 2.0),
                libm::exp(2.0 * (mu + sigma * sigma)),
            ),
            Law::Weibull { shape, scale } => (
                scale * libm::tgamma(1.0 + 1.0 / shape),
                scale * scale * libm::tgamma(1.0 + 2.0 / shape),
            ),
            Law::Pareto { shape, scale } => (
                scale * pareto_factor(shape, 1.0),
                scale * scale * pareto_factor(shape, 2.0),
            ),
            Law::Empirical {
                ref values,
                ref probabilities,
            } => (
                mixed(probabilities, values, |x| x),
                mixed(probabilities, values, |x| x * x),
            ),
        }
    }

    /// E[1 − e^(−sX)]: one minus the Laplace transform, free of cancellation at small `s`.
    pub fn transform_complement(&self, s: f64) -> f64 {
        let at = |x: f64| -libm::expm1(-s * x);
        match *self {
            Law::Phases(ref phases) => phases.transform_complement(s),
            Law::Deterministic { value } => at(value),
            Law::Exponential { mean } => s * mean / (1.0 + s * mean),
            Law::Gamma { shape, scale } => -libm::expm1(-shape * libm::log1p(s * scale)),
            Law::Hyperexponential {
                ref probabilities,
                ref rates,
            } => mixed(probabilities, rates, |r| s / (r + s)),
            Law::Coxian {
                ref rates,
                ref onward,
            } => phases_from_last(rates, onward)
                .fold(0.0, |rest, (rate, p)| (s + rate * p * rest) / (rate + s)),
            Law::Uniform { min, max } => integrate_unit(|u| at(min + u * (max - min))),
            Law::Triangular { min, mode, max } => {
                let side = |end: f64| {
                    (mode - end).abs() * integrate_unit(|u| 2.0 * u * at(end + u * (mode - end)))
                };
                (side(min) + side(max)) / (max - min)
            }
            Law::Normal { mean, sd } => {
                let least = (-mean / sd).max(-NORMAL_REACH);
                let width = NORMAL_REACH - least;
                let term = |z: f64| normal_density(z) * at(mean + sd * z);
                width * integrate_unit(|u| term(least + u * width)) / normal_below(mean / sd)
            }
            Law::Lognormal { mu, sigma } => {
                let step = 1.0 / 64.0;

                let points = (-1024..=1024).map(|i| f64::from(i) * step);
                points
                    .map(|z| step * normal_density(z) * at(libm::exp(mu + sigma * z)))
                    .sum()
            }
            Law::Weibull { shape, scale } => {
                integrate_unit(|u| at(scale * libm::pow(-libm::log(u), 1.0 / shape)))
            }
            Law::Pareto { shape, scale } => {
                integrate_unit(|u| at(scale * libm::pow(u, -1.0 / shape)))
            }
            Law::Empirical {
                ref values,
                ref probabilities,
            } => mixed(probabilities, values, at),
        }
    }
}

fn normal_density(z: f64) -> f64 {
    libm::exp(-z * z / 2.0) / (2.0 * PI).sqrt()
}

fn normal_below(z: f64) -> f64 {
    libm::erfc(-z / SQRT_2) / 2.0
}

fn positive_normal_moments(mean: f64, sd: f64) -> (f64, f64) {
    let shift = sd * normal_density(mean / sd) / normal_below(mean / sd);
    (mean + shift, mean * (mean + shift) + sd * sd)
}

fn mixed(probabilities: &[f64], parameters: &[f64], value: impl Fn(f64) -> f64) -> f64 {
    probabilities
        .iter()
        .zip(parameters)
        .map(|(p, &parameter)| p * value(parameter))
        .sum()
}

/// The moment of this order, for a scale of 1.
fn pareto_factor(shape: f64, order: f64) -> f64 {
    if shape > order {
        shape / (shape - order)
    } else {
        f64::INFINITY
    }
}

fn coxian_moments(rates: &[f64], onward: &[f64]) -> (f64, f64) {
    // The moments of the time from the current phase to the end.
    let mut first = 0.0;
    let mut second = 0.0;
    for (rate, p) in phases_from_last(rates, onward) {
        second = 2.0 / (rate * rate) + p * (2.0 * first / rate + second);
        first = 1.0 / rate + p * first;
    }
    (first, second)
}

fn phases_from_last<'a>(
    rates: &'a [f64],
    onward: &'a [f64],
) -> impl Iterator<Item = (f64, f64)> + 'a {
    (0..rates.len())
        .rev()
        .map(|phase| (rates[phase], onward.get(phase).copied().unwrap_or(0.0)))
}

/// ∫₀¹ f by the tanh-sinh rule, which tolerates singular ends.
fn integrate_unit(f: impl Fn(f64) -> f64) -> f64 {
    let step = 1.0 / 128.0;
    let term = |t: f64| {
        let odds = libm::exp(PI * libm::sinh(t));
        let u = odds / (1.0 + odds);
        step * PI * libm::cosh(t) * u / (1.0 + odds) * f(u)
    };
    (-512..=512).map(|i| term(f64::from(i) * step)).sum()
}
