//! The estimate of a derived measure while it is still tied to the estimates of its inputs.

use super::estimate::Estimate;
use crate::estimators::Doubt;

/// A doubt that is raised on an input later, or a margin that is added to one, passes on to the derived measure.
#[derive(Debug, Clone)]
pub struct DerivedEstimate {
    pub estimate: Estimate,
    /// The position of each input among the estimates and then the differences, and the formula's slope in it.
    pub inputs: Vec<(usize, f64)>,
}

impl DerivedEstimate {
    /// The doubt of a derived measure whose `input` has `doubt`.
    pub fn doubt_from(input: &Estimate, doubt: &Doubt) -> Doubt {
        Doubt::new(
            doubt.code,
            format!("for its input {}, {}", input.measure, doubt.message),
        )
    }
}
