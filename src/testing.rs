//! Helpers shared by the unit tests.

use proptest::test_runner::{Config, RngSeed};

use crate::random::{Law, Phases, Sampler, SimdLevel, Streams};

/// Settings that make a property test seeded and quick.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn uniforms(seed: u64) -> impl Iterator<Item = f64> {
    let mut state = Streams::new(seed)
        .starting_at(0)
        .next()
        .unwrap()
        .substream(0);
    let sampler = Sampler::uniform(SimdLevel::fastest());
    std::iter::repeat_with(move || {
        let mut draw = [0.0];
        sampler.fill_one(&mut state, &mut draw);
        draw[0]
    })
}

/// A test whose tolerance is over this share of the expected value would pass on nearly anything.
const WIDEST_TOLERANCE: f64 = 1.0 / 3.0;

/// Asserts that an estimate is within `errors` of its standard errors of `expected`, and that this is narrow enough to tell.
#[track_caller]
pub fn assert_near(found: &crate::Estimate, expected: f64, errors: f64) {
    let tolerance = errors * found.standard_error;
    assert!(
        tolerance <= WIDEST_TOLERANCE * expected.abs(),
        "too wide to tell: {found:?}"
    );
    assert!(
        (found.estimate - expected).abs() <= tolerance,
        "expected {expected}: {found:?}"
    );
}

/// Asserts that the mean of independent values is within `errors` standard errors of `expected`.
#[track_caller]
pub fn assert_mean_within(
    values: impl IntoIterator<Item = f64>,
    expected: f64,
    errors: f64,
    what: &str,
) {
    let deviations: Vec<f64> = values.into_iter().map(|value| value - expected).collect();
    let n = deviations.len() as f64;
    let mean = deviations.iter().sum::<f64>() / n;
    let error = (deviations.iter().map(|d| (d - mean).powi(2)).sum::<f64>() / (n - 1.0) / n).sqrt();
    let tolerance = errors * error + 1e-10 * expected.abs();
    // A mean of zero has no size of its own, so the tolerance must then be within the spread of one value.
    let widest = if expected == 0.0 {
        error * n.sqrt()
    } else {
        WIDEST_TOLERANCE * expected.abs()
    };
    assert!(
        tolerance <= widest,
        "{what}: ±{tolerance} is too wide to test for {expected}"
    );
    assert!(
        mean.abs() <= tolerance,
        "{what}: {} ± {error}, expected {expected}",
        expected + mean
    );
}

/// One law for each way of sampling, all with means near 1.
pub fn every_law() -> Vec<Law> {
    let gamma = |shape, scale| Law::Gamma { shape, scale };
    vec![
        Law::Deterministic { value: 1.25 },
        Law::Exponential { mean: 0.8 },
        gamma(3.0, 0.4),
        gamma(40.0, 0.025),
        gamma(0.4, 2.0),
        Law::Phases(
            Phases::independent(vec![0.6, 0.3], &[vec![-3.0, 1.5], vec![0.5, -1.2]]).into(),
        ),
        Law::Hyperexponential {
            probabilities: vec![0.6, 0.3, 0.1],
            rates: vec![4.0, 1.0, 0.2],
        },
        Law::Hyperexponential {
            probabilities: vec![0.9, 0.1],
            rates: vec![2.0, 0.2],
        },
        Law::Coxian {
            rates: vec![2.0, 0.5],
            onward: vec![0.3],
        },
        Law::Uniform { min: 0.5, max: 2.0 },
        Law::Triangular {
            min: 0.2,
            mode: 0.5,
            max: 2.0,
        },
        Law::Normal { mean: 0.8, sd: 0.7 },
        Law::Lognormal {
            mu: -0.2,
            sigma: 0.7,
        },
        Law::Weibull {
            shape: 0.8,
            scale: 1.0,
        },
        Law::Pareto {
            shape: 7.0,
            scale: 0.9,
        },
        Law::Empirical {
            values: vec![0.0, 1.0, 3.0],
            probabilities: vec![0.25, 0.5, 0.25],
        },
    ]
}
