//! The model that is an outside program: a simulator in any language, which writes one record of values for each
//! observation.

/// How to run the program, and what its records hold.
#[derive(Debug, Clone, PartialEq)]
pub struct Command {
    pub argv: Vec<String>,
    pub measures: Vec<String>,
    /// The measures that are averaged over time, and not over observations.
    pub over_time: Vec<String>,
    pub format: RecordFormat,
    /// The config's parameters, as a JSON object.
    pub parameters: String,
    /// The program's working directory.
    pub directory: String,
    /// Files that are part of the model, besides the program and its arguments.
    pub depends_on: Vec<String>,
    /// The arguments that name files which the program writes.
    pub outputs: Vec<String>,
    /// The seconds that the program may go without writing a record.
    pub timeout: f64,
    /// The most processes that may be alive at once on each MPI rank.
    pub most_processes: usize,
}

/// How the program writes one record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RecordFormat {
    /// A line of numbers.
    Text,
    /// Native 64-bit floats, with nothing between them.
    Binary,
}

impl Command {
    /// Whether each record starts with the simulated time.
    pub fn has_clock(&self) -> bool {
        !self.over_time.is_empty()
    }

    /// The numbers in one record, with the simulated time if it has that.
    pub fn record_width(&self) -> usize {
        usize::from(self.has_clock()) + self.measures.len()
    }
}
