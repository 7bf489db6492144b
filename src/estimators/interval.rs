//! The confidence interval that every method returns, with its by-products (details) and its warnings (doubts).

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::stats::quantiles::t_factor;

/// The relative rounding error of a long sum. An interval with no visible error is this wide.
pub const ROUNDING: f64 = 1e-11;
/// A spread below this fraction of a value is only the rounding of its last digits.
pub const NO_VARIATION: f64 = 1e-14;
/// The name of a detail of a quantile of a count: the relative half-width of the probability of exceeding it.
pub const TAIL_PRECISION: &str = "tail_precision";
/// The name of the detail that marks a measure that cannot vary, such as the probability of a chain's transient
/// state.
pub const CONSTANT: &str = "constant";
/// An estimate this skewed costs a symmetric interval a few points of coverage.
const HARMFUL_SKEWNESS: f64 = 0.4;

/// An estimate with its confidence limits. `freedom` is the degrees of freedom of its standard error.
#[derive(Debug, Clone)]
pub struct Interval {
    pub estimate: f64,
    pub lower: f64,
    pub upper: f64,
    pub standard_error: f64,
    pub freedom: f64,
    pub details: BTreeMap<String, Detail>,
    pub doubts: Vec<Doubt>,
}

/// A by-product of one method.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Detail {
    Number(f64),
    List(Vec<f64>),
}

/// A reason not to trust an interval.
#[derive(Debug, Clone, PartialEq)]
pub struct Doubt {
    /// A stable name for scripts.
    pub code: &'static str,
    pub message: String,
}

impl Interval {
    /// `estimate` ± t·`standard_error`.
    pub fn student(estimate: f64, standard_error: f64, freedom: f64, confidence: f64) -> Interval {
        let reach = t_factor(confidence, freedom) * standard_error;
        let interval = Interval::between(
            estimate,
            estimate - reach,
            estimate + reach,
            standard_error,
            freedom,
        );
        if interval.lower.is_finite() && interval.upper.is_finite() {
            return interval;
        }
        Interval::unavailable(
            estimate,
            "there are too few observations, or they are too large, to form an interval",
        )
    }

    pub fn between(
        estimate: f64,
        lower: f64,
        upper: f64,
        standard_error: f64,
        freedom: f64,
    ) -> Interval {
        let least = ROUNDING * estimate.abs();
        let (lower, upper) = if upper - lower < NO_VARIATION * estimate.abs() {
            (estimate - least, estimate + least)
        } else {
            (lower, upper)
        };
        Interval {
            estimate,
            lower,
            upper,
            standard_error,
            freedom,
            details: BTreeMap::new(),
            doubts: Vec::new(),
        }
    }

    /// An estimate, perhaps NaN, for which no interval could be formed.
    pub fn unavailable(estimate: f64, reason: impl Into<String>) -> Interval {
        let estimate = if estimate.is_finite() {
            estimate
        } else {
            f64::NAN
        };
        Interval::between(estimate, f64::NAN, f64::NAN, f64::NAN, f64::NAN)
            .doubted(Some(Doubt::new("no_interval", reason)))
    }

    /// Replaces the estimate of a measure that cannot vary by its known `value`, and drops the warnings.
    pub fn known_to_be(self, value: f64) -> Interval {
        let known = Interval {
            details: self.details,
            ..Interval::between(value, value, value, 0.0, f64::INFINITY)
        };
        known.with(CONSTANT, 1.0)
    }

    pub fn has_doubt(&self, code: &str) -> bool {
        self.doubts.iter().any(|doubt| doubt.code == code)
    }

    pub fn half_width(&self) -> f64 {
        (self.upper - self.lower) / 2.0
    }

    pub fn with(mut self, name: &str, value: f64) -> Interval {
        if !value.is_nan() {
            self.details.insert(name.to_owned(), Detail::Number(value));
        }
        self
    }

    pub fn with_list(mut self, name: &str, values: Vec<f64>) -> Interval {
        self.details.insert(name.to_owned(), Detail::List(values));
        self
    }

    pub fn doubted(mut self, doubts: impl IntoIterator<Item = Doubt>) -> Interval {
        self.doubts.extend(doubts);
        self
    }
}

impl Detail {
    pub fn values(&self) -> &[f64] {
        match self {
            Detail::Number(value) => std::slice::from_ref(value),
            Detail::List(values) => values,
        }
    }
}

impl Doubt {
    /// The code for a derived measure with a kink, a jump or a pole near its estimate.
    pub const NOT_SMOOTH: &str = "not_smooth";
    pub const CORRELATED_REPLICATIONS: &str = "correlated_replications";

    pub fn too_short(evidence: impl std::fmt::Display) -> Doubt {
        Doubt::new("too_short", format!("the run is too short: {evidence}"))
    }

    pub fn skewed(skewness: f64) -> Option<Doubt> {
        let message = || {
            format!(
                "the estimate is far from normal (skewness {skewness:.1}): a few excursions decide it. Run longer"
            )
        };
        (skewness.abs() > HARMFUL_SKEWNESS && skewness.is_finite())
            .then(|| Doubt::new("skewed", message()))
    }

    pub fn new(code: &'static str, message: impl Into<String>) -> Doubt {
        Doubt {
            code,
            message: message.into(),
        }
    }
}
