//! A point of a sweep that has no estimates, and why.

use serde::Serialize;

/// The code in `Estimate::doubts` of the blank estimates that keep a failed point's place among the others.
pub const POINT_FAILED: &str = "point_failed";

/// A point of a sweep that was refused, or whose model could not go on.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FailedPoint {
    /// The keys that the point sets, with their values, as in [`crate::Estimate::scenario`].
    pub scenario: String,
    pub(crate) parameters: serde_json::Map<String, serde_json::Value>,
    /// The error that a run of this point alone would end with.
    pub cause: String,
}

impl FailedPoint {
    /// The exit code of a sweep with a failed point: there are results, but not all that was asked for.
    pub(crate) const EXIT_CODE: u8 = 3;

    pub(crate) fn warning(&self) -> String {
        format!("at {}: the point failed: {}", self.scenario, self.cause)
    }
}
