//! The result of an exact solver for one class of jobs at one station.

/// The throughput, the mean number of jobs and the rate of drops. NaN marks a value that is not known.
#[derive(Debug, Clone, Copy)]
pub struct Solved {
    pub throughput: f64,
    pub number: f64,
    pub dropped: f64,
}
