//! The delta method: the error of a function of several estimates from the same independent units.
//!
//! A unit is one independent observation, such as a replication. An `Influence` is an estimate with each unit's
//! contribution to its error, its degrees of freedom, and an `extra_error`: a standard error that the units do not show.
//!
//! A unit's contribution to the function's error is the sum of its contributions to the inputs, each times the
//! function's slope. That allows for the covariance of the inputs. It holds only where the function is nearly linear, so
//! the function is also evaluated on shells around the estimates, as far out as they could be wrong.

use super::auto::Influence;
use super::interval::ROUNDING;
use crate::stats::quantiles::t_factor;

/// The radius of the middle shell, in standard errors, is Student's factor or this, whichever is larger.
const LEAST_RADIUS: f64 = 2.0;
/// The radii of the three shells, over that of the middle one. The inner shell finds a pole that the others step over,
/// and the outer one a pole or a jump that the true values could just reach.
const SHELLS: [f64; 3] = [0.5, 1.0, 1.5];
/// A departure from the tangent is ignored up to this fraction of the radius, both in the function's standard errors.
/// For a parabola that is a skewness of under 0.4, which costs an interval about a point of coverage.
const HARMLESS_DEPARTURE: f64 = 0.125;
/// With more independent axes than this, the diagonals between each two are not tried, which would take too long.
const MOST_AXES_WITH_DIAGONALS: usize = 8;
/// An input with less than this fraction of its variance left by the earlier inputs is a linear function of them.
const COLLINEAR: f64 = 1e-12;

/// A function of the inputs' values. It gives a finite number, or `None` where it is not defined.
pub type Function<'a> = &'a dyn Fn(&[f64]) -> Option<f64>;

/// The estimate of a function.
pub struct Linearised {
    /// Its error includes the function's departure from its tangent, where that matters.
    pub influence: Influence,
    pub slopes: Vec<f64>,
    /// False if the function is undefined near the estimates, or strays from its tangent by more than the radius of the
    /// middle shell, in its own standard errors.
    pub is_smooth: bool,
    /// Whether its only error is that of rounding.
    pub is_constant: bool,
}

/// What the function does on one shell.
struct Shell {
    /// Its largest distance from its tangent.
    departure: f64,
    is_defined: bool,
}

impl Shell {
    /// `departures` has one for each point of the shell, or `None` where the function is not defined.
    fn of(departures: impl Iterator<Item = Option<f64>>) -> Shell {
        let departures = Vec::from_iter(departures);
        Shell {
            departure: departures.iter().flatten().copied().fold(0.0, f64::max),
            is_defined: departures.iter().all(Option::is_some),
        }
    }
}

/// Estimates `function` at the `inputs`. `None` if it is not defined there, or an input has no error estimate.
pub fn estimate(function: Function, inputs: &[&Influence], confidence: f64) -> Option<Linearised> {
    let centre: Vec<f64> = inputs.iter().map(|input| input.estimate).collect();
    let errors: Vec<f64> = inputs.iter().map(|input| input.variance().sqrt()).collect();
    if !centre.iter().chain(&errors).all(|value| value.is_finite()) {
        return None;
    }
    let value = function(&centre)?;
    let slope = |input: usize| slope(function, &centre, value, input, errors[input]);
    let slopes: Vec<f64> = (0..inputs.len()).map(slope).collect();
    let mut influence = combined(value, inputs, &slopes);
    let error = influence.variance().sqrt();

    let factor = t_factor(confidence, influence.freedom);
    let radius = factor.max(LEAST_RADIUS);
    let directions = directions(&cholesky(covariance(inputs)), &slopes);
    let rounding = rounding(value, &centre, &slopes);
    let departure = |radius: f64, direction: &[f64]| {
        let moved = centre
            .iter()
            .zip(direction)
            .map(|(at, step)| at + radius * step);
        let on_tangent = value + radius * dot(&slopes, direction);
        let size = (function(&Vec::from_iter(moved))? - on_tangent).abs();
        Some(if size > rounding { size } else { 0.0 })
    };
    let shell = |radius| Shell::of(directions.iter().map(|towards| departure(radius, towards)));
    let shells = SHELLS.map(|factor| shell(factor * radius));
    let is_smooth = shells
        .iter()
        .all(|shell| shell.is_defined && shell.departure <= radius * error);
    // The true value is the tangent's plus a departure, so the half-width grows by the largest one.
    let [inner, middle, outer] = shells.map(|shell| shell.departure);
    let margin = inner.max(middle).max(if is_smooth { 0.0 } else { outer });
    if margin > HARMLESS_DEPARTURE * radius * error {
        let wider = error + margin / factor;
        influence.extra_error =
            (influence.extra_error.powi(2) + wider * wider - error * error).sqrt();
    }
    let is_constant = is_smooth && error + margin <= rounding;
    Some(Linearised {
        influence: if is_constant {
            known(influence, rounding / factor)
        } else {
            influence
        },
        slopes,
        is_smooth,
        is_constant,
    })
}

/// `influence` with no error but the standard error of its `rounding`.
fn known(influence: Influence, rounding: f64) -> Influence {
    let is_zero = influence.estimate.abs() <= rounding / LEAST_RADIUS;
    Influence {
        estimate: if is_zero { 0.0 } else { influence.estimate },
        contributions: vec![0.0; influence.contributions.len()],
        extra_error: rounding,
        ..influence
    }
}

/// The rounding error of `value`. The terms of a sum may cancel, so it goes by their size too.
fn rounding(value: f64, inputs: &[f64], slopes: &[f64]) -> f64 {
    let terms = slopes
        .iter()
        .zip(inputs)
        .map(|(slope, input)| (slope * input).abs());
    ROUNDING * (value.abs() + terms.sum::<f64>())
}

/// The slope of the secant over one standard `error` of an input on each side, or on the side where it is defined.
fn slope(function: Function, centre: &[f64], value: f64, input: usize, error: f64) -> f64 {
    // A smaller step would be lost in rounding.
    let step = error.max(ROUNDING.sqrt() * centre[input].abs());
    let end = |step: f64| {
        let mut moved = centre.to_vec();
        moved[input] += step;
        function(&moved).map_or((centre[input], value), |value| (moved[input], value))
    };
    let [(left, at_left), (right, at_right)] = [-step, step].map(end);
    match right > left {
        true => (at_right - at_left) / (right - left),
        false => 0.0,
    }
}

/// The estimate `value`, with the errors of the `inputs` times their `slopes`.
fn combined(value: f64, inputs: &[&Influence], slopes: &[f64]) -> Influence {
    let units = inputs.first().map_or(0, |input| input.contributions.len());
    let of_unit = |unit: usize| {
        let terms = inputs.iter().zip(slopes);
        terms
            .map(|(input, slope)| slope * input.contributions[unit])
            .sum()
    };
    // The extra errors may be correlated in any way, so they are added as if they all pointed the same way.
    let extra_errors = inputs
        .iter()
        .zip(slopes)
        .map(|(input, slope)| slope.abs() * input.extra_error);
    Influence {
        estimate: value,
        contributions: (0..units).map(of_unit).collect(),
        // With no inputs the value is known, and its degrees of freedom are as good as infinite.
        freedom: inputs
            .iter()
            .map(|input| input.freedom)
            .fold(f64::MAX, f64::min),
        extra_error: extra_errors.sum(),
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The covariance matrix of the inputs' estimates, by rows.
fn covariance(inputs: &[&Influence]) -> Vec<Vec<f64>> {
    let entry = |row: usize, column: usize| match row == column {
        true => inputs[row].variance(),
        false => dot(&inputs[row].contributions, &inputs[column].contributions),
    };
    let all = || 0..inputs.len();
    all()
        .map(|row| all().map(|column| entry(row, column)).collect())
        .collect()
}

/// The columns of a Cholesky factor of `matrix`, which may be singular. Each is an independent error of one standard
/// deviation.
fn cholesky(matrix: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let mut columns: Vec<Vec<f64>> = Vec::new();
    for (pivot, mut residual) in matrix.into_iter().enumerate() {
        let variance = residual[pivot];
        for earlier in &columns {
            residual
                .iter_mut()
                .zip(earlier)
                .for_each(|(entry, part)| *entry -= part * earlier[pivot]);
        }
        if residual[pivot] > COLLINEAR * variance {
            let scale = residual[pivot].sqrt();
            columns.push(residual.iter().map(|entry| entry / scale).collect());
        }
    }
    columns
}

/// Displacements of the inputs whose Mahalanobis length is 1, with both signs: along each of the independent `axes`,
/// along the diagonals between each two, and in the directions that change the function, or one input, the most.
fn directions(axes: &[Vec<f64>], slopes: &[f64]) -> Vec<Vec<f64>> {
    let count = axes.len();
    let unit = |axis: usize| Vec::from_iter((0..count).map(|other| f64::from(other == axis)));
    let mut weights: Vec<Vec<f64>> = (0..count).map(unit).collect();
    weights.push(axes.iter().map(|axis| dot(axis, slopes)).collect());
    weights.extend((0..slopes.len()).map(|input| axes.iter().map(|axis| axis[input]).collect()));
    for (first, second) in
        (0..count).flat_map(|first| (0..first).map(move |second| (first, second)))
    {
        for sign in [1.0, -1.0]
            .into_iter()
            .filter(|_| count <= MOST_AXES_WITH_DIAGONALS)
        {
            let mut between = unit(first);
            between[second] = sign;
            weights.push(between);
        }
    }
    let mut found = Vec::new();
    for weights in weights {
        let length = dot(&weights, &weights).sqrt();
        let of_input = |input: usize| {
            axes.iter()
                .zip(&weights)
                .map(|(axis, weight)| axis[input] * weight)
                .sum::<f64>()
        };
        for sign in [1.0, -1.0].into_iter().filter(|_| length > 0.0) {
            found.push(
                (0..slopes.len())
                    .map(|input| sign * of_input(input) / length)
                    .collect(),
            );
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use rand_distr::{Distribution, StandardNormal};
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::SeedableRng;

    use super::*;

    const UNITS: usize = 100;

    /// Estimates of two `means` whose standard errors are 1 and whose correlation is 0.6.
    fn two_estimates(means: [f64; 2], random: &mut Xoshiro256PlusPlus) -> [Influence; 2] {
        let mut normal = || -> f64 { StandardNormal.sample(random) };
        let unit = |_| {
            let (shared, own) = (normal(), normal());
            (
                means[0] + 10.0 * shared,
                means[1] + 6.0 * shared + 8.0 * own,
            )
        };
        let (first, second): (Vec<f64>, Vec<f64>) = (0..UNITS).map(unit).unzip();
        [first, second].map(|values| Influence::of_ratio(&values, &[1.0; UNITS]))
    }

    #[test]
    fn a_linear_function_has_the_error_of_the_same_sum_taken_in_each_unit() {
        let [a, b] = two_estimates([30.0, 20.0], &mut Xoshiro256PlusPlus::seed_from_u64(1));
        let found = estimate(&|x| Some(7.0 + x[0] - x[1]), &[&a, &b], 0.9).unwrap();
        assert!(found.is_smooth);
        assert!((found.influence.variance() / a.minus(&b).variance() - 1.0).abs() < 1e-9);
    }

    #[test]
    fn at_a_kink_a_jump_a_pole_or_a_saddle_the_interval_holds_or_is_flagged() {
        let functions: [(&str, Function); 6] = [
            ("kink", &|x| Some(x[0].max(x[1]))),
            ("absolute value", &|x| Some(x[0].abs())),
            ("jump", &|x| Some(x[1] + 50.0 * f64::from(x[0] > 0.0))),
            ("pole", &|x| Some((10.0 + x[1]) / x[0])),
            ("saddle", &|x| Some(x[0] * x[1])),
            ("square", &|x| Some(x[0] * x[0])),
        ];
        let experiments = 500;
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(2);
        for (name, function) in functions {
            for mean in [0.01, 0.5, 1.5, 3.0, 6.0, 12.0, 30.0] {
                let truth = function(&[mean, 0.0]).unwrap();
                let misses_silently = |_: &usize| {
                    let [a, b] = two_estimates([mean, 0.0], random);
                    let found = estimate(function, &[&a, &b], 0.9).unwrap();
                    let interval = found.influence.interval(0.9, false);
                    found.is_smooth && !(interval.lower..=interval.upper).contains(&truth)
                };
                let share =
                    (0..experiments).filter(misses_silently).count() as f64 / experiments as f64;
                // The nominal 0.1, and 3.5 standard errors.
                assert!(share < 0.147, "{name} at {mean}: {share}");
            }
        }
    }

    #[test]
    fn a_ratio_whose_denominator_is_clear_of_zero_is_smooth() {
        let [a, b] = two_estimates([30.0, 20.0], &mut Xoshiro256PlusPlus::seed_from_u64(3));
        assert!(
            estimate(&|x| Some(x[0] / x[1]), &[&a, &b], 0.95)
                .unwrap()
                .is_smooth
        );
        assert!(
            !estimate(&|x| Some(x[0] / (x[1] - 19.0)), &[&a, &b], 0.95)
                .unwrap()
                .is_smooth
        );
    }
}
