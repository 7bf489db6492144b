//! Draws from the Poisson distribution.

/// From this mean on, rejection is quicker than inversion, and valid.
const LEAST_FOR_REJECTION: f64 = 10.0;

pub fn draw(mean: f64, mut uniform: impl FnMut() -> f64) -> f64 {
    if mean >= LEAST_FOR_REJECTION {
        return by_rejection(mean, uniform);
    }
    let (mut left, mut chance, mut count) = (uniform(), libm::exp(-mean), 0.0);
    // Rounding may leave a little over when the chances have all been taken off.
    while left > chance && chance > f64::EPSILON * f64::EPSILON {
        left -= chance;
        count += 1.0;
        chance *= mean / count;
    }
    count
}

/// Hörmann's transformed rejection with squeeze (1993), known as PTRS.
fn by_rejection(mean: f64, mut uniform: impl FnMut() -> f64) -> f64 {
    let b = 0.931 + 2.53 * mean.sqrt();
    let a = -0.059 + 0.02483 * b;
    let inverse_alpha = 1.1239 + 1.1328 / (b - 3.4);
    let squeeze = 0.9277 - 3.6224 / (b - 2.0);
    loop {
        let (u, v) = (uniform() - 0.5, uniform());
        let from_edge = 0.5 - u.abs();
        let count = ((2.0 * a / from_edge + b) * u + mean + 0.43).floor();
        if from_edge >= 0.07 && v <= squeeze {
            return count;
        }
        if count < 0.0 || from_edge < 0.013 && v > from_edge {
            continue;
        }
        let height = libm::log(v * inverse_alpha / (a / (from_edge * from_edge) + b));
        if height <= count * libm::log(mean) - mean - libm::lgamma(count + 1.0) {
            return count;
        }
    }
}
