//! One confidence interval, with the measure, method and scenario that it belongs to.

use std::collections::BTreeMap;

use serde::Serialize;

use super::failed_point::{FailedPoint, POINT_FAILED};
use crate::estimators::{Detail, Interval};

/// The relative error of an exact value that comes from quadrature or a long recursion.
const EXACT_ROUNDING: f64 = 1e-9;

/// One method's interval for one measure. A number that could not be formed is NaN.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The name of the quantity that is estimated, such as `wait` or `desk.wait.p95`.
    pub measure: String,
    /// The method that gave the interval, by its name in `analysis.methods`, such as `auto`.
    pub method: String,
    /// The time slot, counted from 1, if `analysis.slots` cuts a timetable's period or the horizon into equal parts.
    /// `None` for the whole run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slot: Option<u32>,
    /// The name of the compared config, or the settings of the point of a sweep. It is empty for a single run.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub scenario: String,
    /// For a difference, the scenario that was subtracted.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub baseline: String,
    #[serde(skip_serializing_if = "serde_json::Map::is_empty")]
    pub(crate) parameters: serde_json::Map<String, serde_json::Value>,
    /// The point estimate.
    pub estimate: f64,
    /// The lower limit of the confidence interval.
    pub lower: f64,
    /// The upper limit of the confidence interval.
    pub upper: f64,
    /// Half the width of the confidence interval.
    pub half_width: f64,
    /// The estimated standard deviation of the point estimate.
    pub standard_error: f64,
    /// The degrees of freedom of the Student's t distribution behind the interval.
    pub degrees_of_freedom: f64,
    /// The true value, where theory gives it.
    pub exact: Option<f64>,
    /// Short names of the reasons not to trust the interval. [`crate::Results::warnings`] explains them.
    pub doubts: Vec<String>,
    /// Figures that the method adds by name, such as the warm-up that it chose.
    #[serde(flatten)]
    pub(crate) details: BTreeMap<String, Detail>,
}

impl Estimate {
    /// The number that a sweep gave to `key`, such as `"model.arrival.rate"`, at this estimate's point. A parameter
    /// is `"agents"` or `"parameters.agents"`.
    ///
    /// It is `None` if the key was not swept or its value is no number. [`Estimate::scenario`] has every value as text.
    pub fn parameter(&self, key: &str) -> Option<f64> {
        let short = || self.parameters.get(key.strip_prefix("parameters.")?);
        self.parameters.get(key).or_else(short)?.as_f64()
    }

    pub(crate) fn new(measure: &str, method: &str, interval: Interval) -> Estimate {
        Estimate {
            measure: measure.into(),
            method: method.into(),
            slot: None,
            scenario: String::new(),
            baseline: String::new(),
            parameters: serde_json::Map::new(),
            estimate: interval.estimate,
            lower: interval.lower,
            upper: interval.upper,
            half_width: interval.half_width(),
            standard_error: interval.standard_error,
            degrees_of_freedom: interval.freedom,
            exact: None,
            doubts: interval
                .doubts
                .iter()
                .map(|doubt| doubt.code.into())
                .collect(),
            details: interval.details,
        }
    }

    /// Another `interval` of the same quantity.
    pub(crate) fn with_interval(&self, interval: Interval) -> Estimate {
        Estimate {
            slot: self.slot,
            scenario: self.scenario.clone(),
            baseline: self.baseline.clone(),
            parameters: self.parameters.clone(),
            exact: self.exact,
            ..Estimate::new(&self.measure, &self.method, interval)
        }
    }

    /// This measure, method and slot with no numbers, to keep their place at a point that has failed.
    pub(crate) fn blank_at(&self, point: &FailedPoint) -> Estimate {
        let nothing = Interval::between(f64::NAN, f64::NAN, f64::NAN, f64::NAN, f64::NAN);
        Estimate {
            slot: self.slot,
            scenario: point.scenario.clone(),
            parameters: point.parameters.clone(),
            doubts: vec![POINT_FAILED.into()],
            ..Estimate::new(&self.measure, &self.method, nothing)
        }
    }

    pub(crate) fn is_of_a_failed_point(&self) -> bool {
        self.has_doubt(POINT_FAILED)
    }

    /// The scenario, or the difference of two.
    pub(crate) fn case(&self) -> String {
        if self.baseline.is_empty() {
            self.scenario.clone()
        } else {
            format!("{} − {}", self.scenario, self.baseline)
        }
    }

    /// Whether it is about the scenario `name`, or is a difference from that.
    pub(crate) fn involves(&self, name: &str) -> bool {
        name == self.scenario || !name.is_empty() && name == self.baseline
    }

    pub(crate) fn label(&self) -> String {
        match self.slot {
            Some(slot) => format!("{} in slot {slot}", self.subject()),
            None => self.subject(),
        }
    }

    /// The measure and its scenario.
    pub(crate) fn subject(&self) -> String {
        if self.scenario.is_empty() {
            self.measure.clone()
        } else {
            format!("{} [{}]", self.measure, self.case())
        }
    }

    /// Whether the exact value is known, and lies outside the interval.
    pub(crate) fn misses_exact(&self) -> bool {
        self.exact.is_some_and(|exact| {
            let rounding = EXACT_ROUNDING * exact.abs().max(self.estimate.abs());
            exact < self.lower - rounding || exact > self.upper + rounding
        })
    }

    /// Whether nothing was seen, so that the interval only bounds the value.
    pub(crate) fn is_upper_bound(&self) -> bool {
        self.estimate == 0.0 && self.standard_error == 0.0 && self.upper > 0.0
    }

    /// Moves both limits out by `margin`, and records that margin among the details, under the name `detail`.
    pub(crate) fn widen(&mut self, margin: f64, detail: &str) {
        self.standard_error *= if self.half_width > 0.0 {
            1.0 + margin / self.half_width
        } else {
            1.0
        };
        self.lower -= margin;
        self.upper += margin;
        self.half_width += margin;
        self.details.insert(detail.into(), Detail::Number(margin));
    }

    pub(crate) fn has_doubt(&self, code: &str) -> bool {
        self.doubts.iter().any(|doubt| doubt == code)
    }

    pub(crate) fn detail(&self, name: &str) -> Option<f64> {
        self.details.get(name)?.values().first().copied()
    }
}
