//! A simulator in any language, which prints one line of values for each observation.

#[derive(Debug, Clone, PartialEq)]
pub struct Command {
    pub argv: Vec<String>,
    pub measures: Vec<String>,
    /// Where it runs.
    pub directory: String,
    /// The seconds that it may go without printing a line.
    pub timeout: f64,
    /// On each rank.
    pub most_processes: usize,
}
