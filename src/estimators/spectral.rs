//! Spectral analysis (Heidelberger and Welch), with the slope protection of McNickle, Ewing and
//! Pawlikowski. A polynomial is fitted to the logarithm of the averaged periodogram, and read at zero.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::series::{VarianceConstant, merged_to};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Options {
    /// The number K of points that are fitted: 25 or 50.
    pub points: usize,
    /// The degree of the polynomial, from 0 to 2.
    pub degree: usize,
    pub slope_protection: SlopeProtection,
}

/// What to do when the fit rises from zero, which the spectrum of batch means should not.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SlopeProtection {
    None,
    /// Use the fit of degree 0.
    Always,
    /// Use the fit of degree 0 if it gives the larger variance.
    Conditional,
}

/// The bias factor C1 and the degrees of freedom C2, by degree, for K = 25 and K = 50.
const CONSTANTS: [[(f64, f64); 2]; 3] = [
    [(0.987, 76.0), (0.994, 154.0)],
    [(0.948, 18.0), (0.974, 37.0)],
    [(0.882, 7.0), (0.941, 16.0)],
];
/// Minus the mean logarithm of the average of two unit exponentials.
const LOG_BIAS: f64 = 0.270;

/// The least ordinate, as a fraction of the sum of squares. It keeps the logarithm of a periodic series finite.
const SMALLEST_ORDINATE: f64 = 1e-30;

pub fn estimate(series: &[f64], options: Options) -> Option<VarianceConstant> {
    let points = options.points;
    let batches = merged_to(series, 4 * options.points);
    if batches.len() < 4 * points {
        return None;
    }
    let ordinates = periodogram(&batches, 2 * points);
    let scale = batches.iter().map(|value| value * value).sum::<f64>();
    if scale == 0.0 {
        return Some(VarianceConstant {
            value: 0.0,
            freedom: 1.0,
            accepted: true,
        });
    }
    let average = |point: usize| {
        ((ordinates[2 * point] + ordinates[2 * point + 1]) / 2.0).max(SMALLEST_ORDINATE * scale)
    };
    let logs = DVector::from_fn(points, |point, _| libm::log(average(point)) + LOG_BIAS);
    let fit = |degree: usize| {
        // The frequencies (4n − 1)/2N, rescaled: that changes neither the intercept nor the slope's sign.
        let design = DMatrix::from_fn(points, degree + 1, |point, power| {
            ((point as f64 + 0.75) / points as f64).powi(power as i32)
        });
        let (q, r) = design.qr().unpack();
        let coefficients = r.solve_upper_triangular(&q.tr_mul(&logs))?;
        let (factor, freedom) = CONSTANTS[degree][points / 50];
        let rises = coefficients.get(1).is_some_and(|&slope| slope > 0.0);
        Some((
            VarianceConstant {
                value: factor * libm::exp(coefficients[0]),
                freedom,
                accepted: true,
            },
            rises,
        ))
    };
    let (curved, rises) = fit(options.degree)?;
    let (flat, _) = fit(0)?;
    Some(match options.slope_protection {
        SlopeProtection::Always if rises => flat,
        SlopeProtection::Conditional if rises && flat.value > curved.value => flat,
        _ => curved,
    })
}

/// The lowest ordinates after zero. So few of so short a series need no fast transform.
fn periodogram(values: &[f64], ordinates: usize) -> Vec<f64> {
    let n = values.len();
    let circle: Vec<(f64, f64)> = (0..n)
        .map(|step| libm::sincos(TAU * step as f64 / n as f64))
        .collect();
    let ordinate = |frequency: usize| {
        let mut place = 0;
        let mut sine = 0.0;
        let mut cosine = 0.0;
        for value in values {
            sine += value * circle[place].0;
            cosine += value * circle[place].1;
            place += frequency;
            place -= if place >= n { n } else { 0 };
        }
        (sine * sine + cosine * cosine) / n as f64
    };
    (1..=ordinates).map(ordinate).collect()
}
