//! The cumulative hazard of any distribution, with the same bits on every platform.

use std::f64::consts::SQRT_2;

use super::law::Law;
use super::phases::{Matrix, Phases};
use super::residual::coxian_phases;

/// The series and the continued fraction for the gamma distribution reach rounding within the first of these numbers
/// of terms, plus the second times the root of the shape.
const GAMMA_TERMS: [f64; 2] = [80.0, 9.0];
/// A matrix exponential is found by squaring this often.
const SQUARINGS: i32 = 30;

/// Minus the logarithm of the chance that a draw of `law` is at least `time`.
pub fn cumulative_hazard(law: &Law, time: f64) -> f64 {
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
    let count = (GAMMA_TERMS[0] + GAMMA_TERMS[1] * shape.sqrt()) as u32;
    let terms = (1..=count).rev().map(f64::from);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tail_of_the_gamma_distribution_agrees_with_statrs() {
        for shape in [0.2, 1.0, 3.5, 40.0, 2000.0f64] {
            for deviations in [-0.4, 0.0, 0.5, 3.0, 8.0] {
                let time = shape + deviations * shape.sqrt();
                let expected = statrs::function::gamma::gamma_ur(shape, time);
                assert!(
                    (gamma_survival(shape, time) / expected - 1.0).abs() < 1e-9,
                    "{shape} {time}"
                );
            }
        }
    }
}
