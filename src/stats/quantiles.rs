//! Quantiles and tail probabilities of the normal, t and F distributions.

use statrs::distribution::{ChiSquared, ContinuousCDF, FisherSnedecor, Normal, StudentsT};

/// Above this many degrees of freedom the Cornish–Fisher series is exact to rounding, and the statrs crate loses
/// digits.
const SERIES_FREEDOM: f64 = 1000.0;

pub fn normal_quantile(probability: f64) -> f64 {
    Normal::standard().inverse_cdf(probability)
}

/// The factor of a two-sided Student interval; NaN without degrees of freedom.
pub fn t_factor(confidence: f64, freedom: f64) -> f64 {
    let probability = 0.5 + confidence / 2.0;
    if freedom < SERIES_FREEDOM || freedom.is_nan() {
        return StudentsT::new(0.0, 1.0, freedom)
            .map_or(f64::NAN, |law| law.inverse_cdf(probability));
    }
    // The Cornish–Fisher expansion in powers of 1/freedom.
    let z = normal_quantile(probability);
    let y = z * z;
    let terms = [
        1.0,
        (y + 1.0) / 4.0,
        ((5.0 * y + 16.0) * y + 3.0) / 96.0,
        (((3.0 * y + 19.0) * y + 17.0) * y - 15.0) / 384.0,
        ((((79.0 * y + 776.0) * y + 1482.0) * y - 1920.0) * y - 945.0) / 92160.0,
    ];
    z * terms
        .iter()
        .rev()
        .fold(0.0, |sum, term| sum / freedom + term)
}

/// With more degrees of freedom than this a variance is as good as known, and the F distribution is χ².
const CHI_SQUARED_FREEDOM: f64 = 1e5;

/// P(F > `statistic`).
pub fn f_tail(statistic: f64, numerator_freedom: f64, denominator_freedom: f64) -> f64 {
    if statistic.is_nan() || statistic == f64::INFINITY {
        return if statistic.is_nan() { f64::NAN } else { 0.0 };
    }
    if denominator_freedom > CHI_SQUARED_FREEDOM {
        return ChiSquared::new(numerator_freedom)
            .map_or(f64::NAN, |law| law.sf(statistic * numerator_freedom));
    }
    FisherSnedecor::new(numerator_freedom, denominator_freedom)
        .map_or(f64::NAN, |law| law.sf(statistic))
}

/// P(|T| > |`statistic`|).
pub fn t_tails(statistic: f64, freedom: f64) -> f64 {
    f_tail(statistic * statistic, 1.0, freedom)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn t_factors_match_scipy_from_one_to_infinitely_many_degrees_of_freedom() {
        let table = [
            (0.95, 1.0, 12.706204736175),
            (0.9, 3.0, 2.353363434802),
            (0.95, 7.5, 2.333039626865),
            (0.999, 15.0, 4.072765195904),
            (0.9, 511.0, 1.647841008904),
            (0.999, 999.0, 3.300292440399),
            (0.999, 1e3, 3.300282648424),
            (0.95, 1e4, 1.960201239891),
            (0.95, 1e7, 1.959964221767),
            (0.95, 1e8, 1.959964008263),
        ];
        for (confidence, freedom, expected) in table {
            let factor = t_factor(confidence, freedom);
            assert!(
                (factor / expected - 1.0).abs() < 1e-10,
                "{confidence}, {freedom}: {factor}"
            );
            assert!((t_tails(factor, freedom) / (1.0 - confidence) - 1.0).abs() < 1e-3);
        }
    }
}
