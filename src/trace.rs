//! What one replication did, as `steadysim trace` prints it. The field names are the keys of its JSON.

use serde::Serialize;

use crate::error::Error;

/// How a visit ended, or that it has not.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Waiting,
    InService,
    Served,
    Abandoned,
    Cancelled,
    Preempted,
}

/// The fields of a [`Visit`], which are the columns of the CSV.
pub const COLUMNS: [&str; 7] = [
    "job", "class", "station", "arrival", "start", "end", "outcome",
];

/// One visit of a job to a station or a resource.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Visit {
    pub job: i64,
    pub class: String,
    pub station: String,
    pub arrival: f64,
    pub start: Option<f64>,
    pub end: Option<f64>,
    pub outcome: Outcome,
}

/// A draw of a process model, and the place of its call.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Draw {
    pub line: usize,
    pub column: usize,
    pub function: String,
    pub value: serde_json::Value,
}

/// The error that ended a trace.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Failure {
    pub message: String,
    pub line: Option<usize>,
    pub time: f64,
    /// As a run would report it.
    #[serde(skip)]
    pub error: Error,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Trace {
    pub visits: Vec<Visit>,
    pub printed: Vec<String>,
    pub draws: Vec<Draw>,
    pub measures: serde_json::Map<String, serde_json::Value>,
    pub events: u64,
    pub customers: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<Failure>,
}
