use statrs::distribution::{self as reference, ContinuousCDF};

use super::*;
use crate::random::Streams;
use crate::testing::{assert_mean_within, every_law};

fn draws<const L: usize>(
    level: SimdLevel,
    law: &Law,
    states: [State; L],
    count: usize,
) -> Vec<[f64; L]> {
    let mut out = vec![[0.0; L]; count];
    Sampler::new(law, level).fill(&mut States::new(states), &mut out);
    out
}

fn states() -> [State; 8] {
    let mut streams = Streams::new(11).starting_at(0);
    std::array::from_fn(|_| streams.next().unwrap().substream(0))
}

fn sample(law: &Law) -> Vec<f64> {
    draws(SimdLevel::fastest(), law, states(), 25_000).concat()
}

fn reference_cdf(law: &Law, x: f64) -> Option<f64> {
    Some(match *law {
        Law::Deterministic { .. } | Law::Empirical { .. } => return None,
        Law::Exponential { mean } => reference::Exp::new(1.0 / mean).unwrap().cdf(x),
        Law::Gamma { shape, scale } => reference::Gamma::new(shape, 1.0 / scale).unwrap().cdf(x),
        Law::Uniform { min, max } => reference::Uniform::new(min, max).unwrap().cdf(x),
        Law::Triangular { min, mode, max } => {
            reference::Triangular::new(min, max, mode).unwrap().cdf(x)
        }
        Law::Normal { mean, sd } => {
            let whole = reference::Normal::new(mean, sd).unwrap();
            (whole.cdf(x) - whole.cdf(0.0)) / whole.sf(0.0)
        }
        Law::Lognormal { mu, sigma } => reference::LogNormal::new(mu, sigma).unwrap().cdf(x),
        Law::Weibull { shape, scale } => reference::Weibull::new(shape, scale).unwrap().cdf(x),
        Law::Pareto { shape, scale } => reference::Pareto::new(scale, shape).unwrap().cdf(x),
        Law::Hyperexponential {
            ref probabilities,
            ref rates,
        } => probabilities
            .iter()
            .zip(rates)
            .map(|(p, rate)| p * (1.0 - (-rate * x).exp()))
            .sum(),
        // That of `every_law`. Its matrix has the eigenvalues −2.1 ± √1.56, and its density begins at 1.11.
        Law::Phases(_) => {
            let [slow, fast] = [-1.0, 1.0].map(|side| 2.1 + side * 1.56_f64.sqrt());
            let of_fast = (1.11 - 0.9 * slow) / (fast - slow);
            // The atom at zero is no step of a continuous law.
            if x <= 0.0 {
                return None;
            }
            1.0 - (0.9 - of_fast) * (-slow * x).exp() - of_fast * (-fast * x).exp()
        }
        Law::Coxian {
            ref rates,
            ref onward,
        } => {
            let a = rates[0];
            let b = rates[1];
            1.0 - (-a * x).exp() - onward[0] * a / (a - b) * ((-b * x).exp() - (-a * x).exp())
        }
    })
}

#[test]
fn draws_follow_their_distribution_function() {
    for law in every_law() {
        let mut values = sample(&law);
        values.sort_by(f64::total_cmp);
        let n = values.len() as f64;
        let gaps = values
            .iter()
            .enumerate()
            .filter_map(|(i, &x)| Some(reference_cdf(&law, x)? - (i as f64 + 0.5) / n));
        let distance = gaps.map(f64::abs).fold(0.0, f64::max) * n.sqrt();
        // Kolmogorov's limit law: a false alarm has probability 1e-4 for each law.
        assert!(distance < 2.23, "{law:?}: scaled distance {distance}");
    }
}

#[test]
fn moments_and_transforms_agree_with_draws() {
    for law in every_law() {
        let values = sample(&law);
        let check = |f: &dyn Fn(f64) -> f64, expected| {
            assert_mean_within(
                values.iter().map(|&x| f(x)),
                expected,
                4.0,
                &format!("{law:?}"),
            );
        };
        check(&|x| x, law.mean());
        check(&|x| x * x, law.second_moment());
        check(&|x| 1.0 - (-0.7 * x).exp(), law.transform_complement(0.7));
    }
}

#[test]
fn a_lane_draws_the_same_bits_alone_and_at_every_level() {
    for law in every_law() {
        let expected = draws(SimdLevel::Portable, &law, states(), 300);
        for level in SimdLevel::available() {
            assert_eq!(draws(level, &law, states(), 300), expected, "{law:?}");
            let resumed = Sampler::new(&law, level).skip(states()[5], 37);
            let alone = draws(level, &law, [resumed], 263).concat();
            assert_eq!(
                alone,
                expected[37..].iter().map(|row| row[5]).collect::<Vec<_>>(),
                "{law:?}"
            );
        }
    }
}

#[test]
fn the_difference_of_exponentials_has_its_moments_and_sign() {
    let mut values = vec![0.0; 200_000];
    Sampler::mixture(TwoExponentials::difference(1.0, 3.0), SimdLevel::fastest())
        .fill_one(&mut states()[0], &mut values);
    assert_mean_within(values.iter().copied(), -2.0, 4.0, "mean");
    assert_mean_within(
        values.iter().map(|x| (x + 2.0).powi(2)),
        10.0,
        4.0,
        "variance",
    );
    assert_mean_within(
        values.iter().map(|&x| f64::from(x > 1.0)),
        0.25 * (-1f64).exp(),
        4.0,
        "upper tail",
    );
}
