//! The distributions that a model draws from, which are those of the config.
//!
//! The config's reader checks the arguments and words the errors, but is too slow for arguments that change at every
//! draw. The builders here accept only ordinary numbers, for which they give that reader's law, and leave the rest to it.

use crate::error::Result;
use crate::expr;
use crate::random::Law;

/// The most keys that any distribution takes at once.
pub const MOST_KEYS: usize = 3;

/// Makes a law from arguments in the order of their keys.
pub type Builder = fn([f64; MOST_KEYS]) -> Option<Law>;

/// Checks the keys and values of the distribution with this name, and makes its law.
type Reader = fn(&str, &[(&str, expr::Value)]) -> Result<Law>;

/// The config's distributions.
#[derive(Debug, Clone)]
pub struct Families {
    /// Each one's name, and all the keys that it may take.
    pub keys: Vec<(&'static str, &'static [&'static str])>,
    pub read: Reader,
}

/// Between these sizes, no product or ratio of arguments passes the config's limits.
fn is_ordinary(number: f64) -> bool {
    (1e-9..=1e9).contains(&number)
}

fn is_ordinary_or_zero(number: f64) -> bool {
    number == 0.0 || is_ordinary(number)
}

fn of_two(first: f64, second: f64, law: impl FnOnce() -> Law) -> Option<Law> {
    (is_ordinary(first) && is_ordinary(second)).then(law)
}

fn gamma(shape: f64, scale: f64) -> Law {
    match shape == 1.0 {
        true => Law::Exponential { mean: scale },
        false => Law::Gamma { shape, scale },
    }
}

fn lognormal(mean: f64, scv: f64) -> Law {
    let variance = libm::log1p(scv);
    Law::Lognormal {
        mu: libm::log(mean) - variance / 2.0,
        sigma: variance.sqrt(),
    }
}

fn weibull(shape: f64, scale: f64) -> Option<Law> {
    of_two(shape, scale, || Law::Weibull { shape, scale }).filter(|_| shape >= 0.1)
}

fn pareto(shape: f64, scale: f64) -> Option<Law> {
    of_two(shape, scale, || Law::Pareto { shape, scale }).filter(|_| shape >= 1.001)
}

fn is_a_range(min: f64, max: f64) -> bool {
    is_ordinary_or_zero(min) && is_ordinary(max) && min < max
}

#[rustfmt::skip]
pub const BUILDERS: &[(&str, &[&str], Builder)] = &[
    ("exponential", &["mean"], |[mean, ..]| is_ordinary(mean).then_some(Law::Exponential { mean })),
    ("exponential", &["rate"], |[rate, ..]| is_ordinary(rate).then(|| Law::Exponential { mean: 1.0 / rate })),
    ("deterministic", &["value"], |[value, ..]| is_ordinary_or_zero(value).then_some(Law::Deterministic { value })),
    ("uniform", &["min", "max"], |[min, max, _]| is_a_range(min, max).then_some(Law::Uniform { min, max })),
    ("triangular", &["min", "mode", "max"], |[min, mode, max]| {
        (is_a_range(min, max) && (min..=max).contains(&mode)).then_some(Law::Triangular { min, mode, max })
    }),
    ("normal", &["mean", "sd"], |[mean, sd, _]| of_two(mean, sd, || Law::Normal { mean, sd })),
    ("erlang", &["k", "mean"], |[k, mean, _]| of_two(k, mean, || gamma(k, mean / k)).filter(|_| k.fract() == 0.0)),
    ("gamma", &["shape", "scale"], |[shape, scale, _]| of_two(shape, scale, || gamma(shape, scale))),
    ("gamma", &["shape", "rate"], |[shape, rate, _]| of_two(shape, rate, || gamma(shape, 1.0 / rate))),
    ("gamma", &["shape", "mean"], |[shape, mean, _]| of_two(shape, mean, || gamma(shape, mean / shape))),
    ("gamma", &["mean", "scv"], |[mean, scv, _]| of_two(mean, scv, || gamma(1.0 / scv, mean * scv))),
    ("gamma", &["mean", "sd"], |[mean, sd, _]| {
        let scv = (sd / mean).powi(2);
        of_two(mean, sd, || gamma(1.0 / scv, mean * scv))
    }),
    ("lognormal", &["mean", "scv"], |[mean, scv, _]| of_two(mean, scv, || lognormal(mean, scv))),
    ("lognormal", &["mean", "sd"], |[mean, sd, _]| of_two(mean, sd, || lognormal(mean, (sd / mean).powi(2)))),
    ("lognormal", &["mu", "sigma"], |[mu, sigma, _]| {
        (mu.abs() <= 20.0 && (1e-9..=5.0).contains(&sigma)).then_some(Law::Lognormal { mu, sigma })
    }),
    ("weibull", &["shape", "scale"], |[shape, scale, _]| weibull(shape, scale)),
    ("weibull", &["shape", "mean"], |[shape, mean, _]| weibull(shape, mean / libm::tgamma(1.0 + 1.0 / shape))),
    ("pareto", &["shape", "scale"], |[shape, scale, _]| pareto(shape, scale)),
    ("pareto", &["shape", "mean"], |[shape, mean, _]| pareto(shape, mean / (shape / (shape - 1.0)))),
];

/// A law as `offset + scale * X`, so that draws of X that were made ahead stay good when only those two change.
pub struct Scaled {
    pub standard: Law,
    pub scale: f64,
    pub offset: f64,
    /// Numbers that tell the law of X from any other of the same site. `None` if only the site's arguments do.
    pub shape: Option<f64>,
}

impl Scaled {
    pub fn of(law: Law) -> Scaled {
        let scaled = |standard, scale, shape| Scaled {
            standard,
            scale,
            offset: 0.0,
            shape: Some(shape),
        };
        match law {
            Law::Deterministic { value } => scaled(Law::Deterministic { value: 1.0 }, value, 0.0),
            Law::Exponential { mean } => scaled(Law::Exponential { mean: 1.0 }, mean, 1.0),
            Law::Gamma { shape, scale } => scaled(Law::Gamma { shape, scale: 1.0 }, scale, shape),
            Law::Weibull { shape, scale } => {
                scaled(Law::Weibull { shape, scale: 1.0 }, scale, shape)
            }
            Law::Pareto { shape, scale } => scaled(Law::Pareto { shape, scale: 1.0 }, scale, shape),
            Law::Lognormal { mu, sigma } => {
                scaled(Law::Lognormal { mu: 0.0, sigma }, libm::exp(mu), sigma)
            }
            Law::Uniform { min, max } => Scaled {
                offset: min,
                ..scaled(Law::Uniform { min: 0.0, max: 1.0 }, max - min, 1.0)
            },
            _ => Scaled {
                shape: None,
                ..scaled(law, 1.0, 0.0)
            },
        }
    }
}
