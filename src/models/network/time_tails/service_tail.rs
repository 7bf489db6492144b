//! The cumulant generating function, ln E[exp(tilt·X)], of what is left of a service at each age.
//!
//! The distribution is taken to have a constant hazard rate between tabulated ages, which are called knots, and to end
//! at the last knot.

use crate::random::{Law, cumulative_hazard};

/// Stands for an infinite cumulant. It is finite so that sums and differences of cumulants are never NaN.
pub const UNBOUNDED: f64 = 1e15;

/// The knots are so many, and spaced like cubes, so that the usual values and the far tail both have enough.
const KNOTS: u32 = 128;
/// The knots begin at this cumulative hazard.
const FIRST_HAZARD: f64 = 1e-6;
/// The cumulative hazard at the last knot is between these, if the distribution goes so far.
const LEAST_LAST_HAZARD: f64 = 20.0;
const MOST_LAST_HAZARD: f64 = 150.0;
const BISECTIONS: u32 = 50;

pub enum ServiceTail {
    /// An exponential time with this mean.
    Memoryless(f64),
    Tabulated(Vec<Knot>),
}

pub struct Knot {
    age: f64,
    hazard: f64,
}

/// An age, as the knot before it and the fraction of the way to the next.
#[derive(Clone, Copy, Default)]
pub struct Age {
    pub knot: usize,
    pub fraction: f32,
}

/// ln(exp(`a`) + exp(`b`)).
pub fn log_sum(a: f64, b: f64) -> f64 {
    match a.min(b) {
        f64::NEG_INFINITY => a.max(b),
        least => a.max(b) + libm::log1p(libm::exp(least - a.max(b))),
    }
}

/// ln((exp(`x`) − 1)/`x`), which does not overflow.
pub fn log_mean_exp(x: f64) -> f64 {
    match x == 0.0 {
        true => 0.0,
        false => x.max(0.0) + libm::log(-libm::expm1(-x.abs()) / x.abs()),
    }
}

/// The greatest age at which the cumulative hazard of `law` is still below `level`.
fn age_at(law: &Law, level: f64) -> f64 {
    let mut below = 0.0;
    let mut above = law.mean();
    while above > 0.0 && cumulative_hazard(law, above) < level {
        below = above;
        above *= 2.0;
    }
    for _ in 0..BISECTIONS {
        let middle = (below + above) / 2.0;
        match cumulative_hazard(law, middle) < level {
            true => below = middle,
            false => above = middle,
        }
    }
    below
}

impl ServiceTail {
    /// Services beyond `longest` need not be told apart.
    pub fn new(law: &Law, longest: f64) -> ServiceTail {
        if law.is_exponential() {
            return ServiceTail::Memoryless(law.mean());
        }
        let mut ages = vec![0.0];
        if law.is_random() {
            let first = age_at(law, FIRST_HAZARD);
            let last = longest
                .max(age_at(law, LEAST_LAST_HAZARD))
                .min(age_at(law, MOST_LAST_HAZARD));
            let share = |knot: u32| (f64::from(knot) / f64::from(KNOTS)).powi(3);
            ages.extend((0..=KNOTS).map(|knot| (first + (last - first) * share(knot)).min(last)));
        } else {
            ages.push(law.mean());
        }
        ages.dedup();
        let knot = |age: f64| Knot {
            age,
            hazard: match law.is_random() {
                true => cumulative_hazard(law, age),
                false => 0.0,
            },
        };
        ServiceTail::Tabulated(ages.into_iter().map(knot).collect())
    }

    /// The cumulant of a whole service.
    pub fn cumulant(&self, tilt: f64) -> f64 {
        match tilt == 0.0 {
            true => 0.0,
            false => self.cumulants_by_age(tilt)[0],
        }
    }

    /// The cumulant of what is left at each knot. An exponential time has one value for all ages.
    pub fn cumulants_by_age(&self, tilt: f64) -> Vec<f64> {
        let knots = match *self {
            ServiceTail::Memoryless(mean) if tilt * mean >= 1.0 => return vec![UNBOUNDED],
            ServiceTail::Memoryless(mean) => return vec![-libm::log1p(-tilt * mean)],
            ServiceTail::Tabulated(ref knots) => knots,
        };
        let mut cumulants = vec![0.0; knots.len()];
        for (index, pair) in knots.windows(2).enumerate().rev() {
            let hazard = (pair[1].hazard - pair[0].hazard).max(0.0);
            let growth = tilt * (pair[1].age - pair[0].age) - hazard;
            let ends_here = libm::log(hazard) + log_mean_exp(growth);
            cumulants[index] = log_sum(ends_here, growth + cumulants[index + 1]).min(UNBOUNDED);
        }
        cumulants
    }

    #[inline]
    pub fn locate(&self, age: f64) -> Age {
        match self {
            ServiceTail::Tabulated(knots) if age > 0.0 && knots.len() > 1 => {
                let next = knots.partition_point(|knot| knot.age <= age);
                let knot = next.min(knots.len() - 1) - 1;
                let fraction = (age - knots[knot].age) / (knots[knot + 1].age - knots[knot].age);
                Age {
                    knot,
                    fraction: fraction.min(1.0) as f32,
                }
            }
            _ => Age::default(),
        }
    }
}
