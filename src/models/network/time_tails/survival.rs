//! The cumulative hazard of any service time, for the importance function of a long wait or response.

use std::f64::consts::SQRT_2;

use crate::random::{Law, Matrix, Phases, coxian_phases};

/// The terms of the series and of the continued fraction for the gamma distribution.
const GAMMA_TERMS: u32 = 1000;
/// A matrix exponential is found by squaring this often.
const SQUARINGS: i32 = 30;

/// Minus the logarithm of the chance that a draw of `law` is at least `time`.
pub fn hazard(law: &Law, time: f64) -> f64 {
    let chance = match *law {
        _ if time <= 0.0 => 1.0,
        Law::Deterministic { value } => f64::from(value >= time),
        Law::Gamma { shape, scale } => gamma_survival(shape, time / scale),
        Law::Uniform { min, .. } | Law::Triangular { min, .. } if time <= min => 1.0,
        Law::Uniform { max, .. } | Law::Triangular { max, .. } if time >= max => 0.0,
        Law::Uniform { min, max } => (max - time) / (max - min),
        Law::Triangular { min, mode, max } if time < mode => {
            1.0 - (time - min).powi(2) / ((max - min) * (mode - min))
        }
        Law::Triangular { min, mode, max } => (max - time).powi(2) / ((max - min) * (max - mode)),
        Law::Normal { mean, sd } => {
            let above = |time: f64| libm::erfc((time - mean) / (sd * SQRT_2));
            above(time) / above(0.0)
        }
        Law::Empirical {
            ref values,
            ref probabilities,
        } => {
            let pairs = values.iter().zip(probabilities);
            let beyond = pairs.filter(|pair| *pair.0 >= time);
            beyond.map(|pair| pair.1).sum()
        }
        Law::Coxian {
            ref rates,
            ref onward,
        } => phase_survival(&coxian_phases(rates, onward), time),
        Law::Phases(ref phases) => phase_survival(phases, time),
        Law::Exponential { .. }
        | Law::Hyperexponential { .. }
        | Law::Lognormal { .. }
        | Law::Weibull { .. }
        | Law::Pareto { .. } => return law.hazard(time).expect("these laws have a hazard"),
    };
    -libm::log(chance.min(1.0))
}

/// The upper incomplete gamma function. That of statrs uses the platform's logarithm, whose bits may differ.
fn gamma_survival(shape: f64, time: f64) -> f64 {
    let factor = libm::exp(shape * libm::log(time) - time - libm::lgamma(shape));
    let terms = (1..=GAMMA_TERMS).rev().map(f64::from);
    if time < shape + 1.0 {
        let series = terms.fold(1.0, |rest, term| 1.0 + rest * time / (shape + term));
        return 1.0 - factor * series / shape;
    }
    let fraction = terms.fold(0.0, |rest, term| {
        term * (shape - term) / (time + 2.0 * term + 1.0 - shape + rest)
    });
    factor / (time + 1.0 - shape + fraction)
}

fn phase_survival(phases: &Phases, time: f64) -> f64 {
    let step = libm::ldexp(time, -SQUARINGS);
    let mut moves: Matrix = phases.rates_within();
    for (phase, row) in moves.iter_mut().enumerate() {
        row.iter_mut().for_each(|rate| *rate *= step);
        row[phase] = libm::exp(row[phase]);
    }
    for _ in 0..SQUARINGS {
        let entry = |row: &[f64], to: usize| row.iter().zip(&moves).map(|(a, b)| a * b[to]).sum();
        let squared = |row: &Vec<f64>| (0..row.len()).map(|to| entry(row, to)).collect();
        moves = moves.iter().map(squared).collect();
    }
    let starts = phases.initial().iter().zip(&moves);
    starts
        .map(|(chance, row)| chance * row.iter().sum::<f64>())
        .sum()
}
