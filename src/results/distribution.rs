//! The estimated distribution of a time or of a queue's length. A run has one for each measure of which a quantile was
//! asked for.

/// The probabilities of the quantiles that come after 1%, 2%, ..., 99%.
const FAR_TAIL: [f64; 3] = [0.995, 0.998, 0.999];

#[derive(Debug, Clone, PartialEq)]
pub struct Distribution {
    pub measure: String,
    pub scenario: String,
    /// The quantiles at [`Distribution::probabilities`].
    pub values: Vec<f64>,
}

impl Distribution {
    pub fn probabilities() -> Vec<f64> {
        (1..100)
            .map(|percent| f64::from(percent) / 100.0)
            .chain(FAR_TAIL)
            .collect()
    }
}
