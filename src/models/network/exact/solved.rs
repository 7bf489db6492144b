//! What each solver finds.

/// The long-run state of one cell.
#[derive(Debug, Clone, Copy)]
pub struct Solved {
    pub throughput: f64,
    pub number: f64,
    pub dropped: f64,
}
